//! A model's names in LaTeX's math mode. The result is ASCII, as pdflatex knows no other letters there.

use unicode_normalization::UnicodeNormalization;

/// Each command, and its letter. The capitals that look like Latin ones have no command.
const GREEK: &str = "alpha α beta β gamma γ delta δ epsilon ε zeta ζ eta η theta θ iota ι kappa κ lambda λ mu μ nu ν xi ξ pi π rho ρ \
    sigma σ tau τ upsilon υ phi φ chi χ psi ψ omega ω Gamma Γ Delta Δ Theta Θ Lambda Λ Xi Ξ Pi Π Sigma Σ Phi Φ Psi Ψ Omega Ω";

/// Letters with a command that a model never spells out.
const SYMBOLS: [(char, &str); 6] =
    [('ς', "varsigma"), ('Υ', "Upsilon"), ('ℓ', "ell"), ('ℏ', "hbar"), ('ℵ', "aleph"), ('∞', "infty")];

const ACCENTS: [(char, &str); 12] = [
    ('\u{300}', "grave"),
    ('\u{301}', "acute"),
    ('\u{302}', "hat"),
    ('\u{303}', "tilde"),
    ('\u{304}', "bar"),
    ('\u{305}', "bar"),
    ('\u{306}', "breve"),
    ('\u{307}', "dot"),
    ('\u{308}', "ddot"),
    ('\u{30a}', "mathring"),
    ('\u{30c}', "check"),
    ('\u{20d7}', "vec"),
];

/// Digits at the end are a subscript, and so is one letter after `_` that is not Latin.
pub fn name(text: &str) -> String {
    let stem = text.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let (base, subscript) = match stem.rsplit_once('_') {
        _ if stem.len() < text.len() => (stem.trim_end_matches('_'), text[stem.len()..].to_string()),
        Some((base, last)) if !last.is_ascii() && letters(last).len() == 1 => (base, word(last)),
        _ => return word(text),
    };
    format!("{{{}_{{{subscript}}}}}", word(base))
}

/// The command for a Greek letter or for its name.
fn greek(text: &str) -> Option<String> {
    let words: Vec<&str> = GREEK.split_whitespace().collect();
    words.chunks(2).find(|pair| pair.contains(&text)).map(|pair| format!("\\{}", pair[0]))
}

fn word(text: &str) -> String {
    greek(text).unwrap_or_else(|| match &letters(text)[..] {
        [one] => one.clone(),
        all => format!("\\mathit{{{}}}", all.concat()),
    })
}

/// Each with its accents. A letter of another alphabet is spelled in Latin ones.
fn letters(text: &str) -> Vec<String> {
    let mut letters: Vec<String> = Vec::new();
    for letter in text.chars().flat_map(decomposed) {
        let command = |table: &[(char, &'static str)]| table.iter().find(|own| own.0 == letter).map(|own| own.1);
        if let (Some(accent), Some(last)) = (command(&ACCENTS), letters.last_mut()) {
            *last = format!("\\{accent}{{{last}}}");
        } else if let Some(symbol) = greek(&letter.to_string()).or(command(&SYMBOLS).map(|own| format!("\\{own}"))) {
            letters.push(format!("{{{symbol}}}"));
        } else if letter == '_' {
            letters.push("\\_".into());
        } else if !unicode_normalization::char::is_combining_mark(letter) || letter.is_alphabetic() {
            letters.push(in_latin(letter));
        }
    }
    letters
}

/// A Korean syllable stays whole, as it is spelled whole.
fn decomposed(letter: char) -> Vec<char> {
    if ('가'..='힣').contains(&letter) { vec![letter] } else { letter.nfd().collect() }
}

fn in_latin(letter: char) -> String {
    let spelled: String =
        deunicode::deunicode_char(letter).unwrap_or_default().chars().filter(char::is_ascii_alphanumeric).collect();
    match spelled.len() {
        0 => format!("\\mathtt{{U{:04X}}}", u32::from(letter)),
        1 => spelled,
        _ => format!("\\mathit{{{spelled}}}"),
    }
}

#[cfg(test)]
mod tests {
    use super::name;

    #[test]
    fn names_keep_their_look() {
        let cases = [
            ("x", "x"),
            ("lambda", r"\lambda"),
            ("A0", "{A_{0}}"),
            ("x_max", r"\mathit{x\_max}"),
            ("x_α", r"{x_{\alpha}}"),
            ("Δt", r"\mathit{{\Delta}t}"),
            ("x̂", r"\hat{x}"),
            ("é", r"\acute{e}"),
            ("_", r"\_"),
            ("цена", r"\mathit{\mathit{ts}ena}"),
        ];
        cases.into_iter().for_each(|(text, latex)| assert_eq!(name(text), latex));
    }

    #[test]
    fn every_letter_becomes_ascii_that_math_mode_takes() {
        for letter in ('\0'..='\u{2ffff}').filter(|letter| letter.is_alphabetic()) {
            let latex = name(&letter.to_string());
            assert!(latex.chars().all(|own| own.is_ascii_alphanumeric() || r"\{}".contains(own)), "{letter}: {latex}");
        }
    }
}
