//! Undoes what typesetting does to a formula, and remembers where each piece came from.

use std::ops::Range;

/// Text with one spelling for each letter, operator and kind of space.
pub struct Plain {
    pub text: String,
    edits: Vec<Edit>,
}

struct Edit {
    plain: Range<usize>,
    original: Range<usize>,
}

impl Plain {
    pub fn new(original: &str) -> Self {
        let mut text = String::with_capacity(original.len());
        let mut edits = Vec::new();
        let mut at = 0;
        while let Some(next) = original[at..].chars().next() {
            let (start, plain_start) = (at, text.len());
            at += next.len_utf8();
            if next.is_ascii() && !next.is_ascii_control() || matches!(next, '\n' | '\r' | '\t') {
                text.push(next);
                continue;
            }
            if raised(next).is_some() {
                at = start + push_run(&mut text, &original[start..], raised, push_exponent);
            } else if lowered(next).is_some() {
                at = start + push_run(&mut text, &original[start..], lowered, push_subscript);
            } else if let Some(spelling) = spelled_out(next) {
                text.push_str(spelling);
            } else {
                text.push(upright(next));
            }
            if text[plain_start..] != original[start..at] {
                edits.push(Edit { plain: plain_start..text.len(), original: start..at });
            }
        }
        Plain { text, edits }
    }

    /// The bytes of the original text that a range of the plain text came from.
    pub fn original(&self, range: Range<usize>) -> Range<usize> {
        let last_before = |offset| self.edits[..self.edits.partition_point(|edit| edit.plain.start < offset)].last();
        let start = match last_before(range.start + 1) {
            Some(edit) if range.start < edit.plain.end => edit.original.start,
            Some(edit) => edit.original.end + (range.start - edit.plain.end),
            None => range.start,
        };
        let end = last_before(range.end)
            .map_or(range.end, |edit| edit.original.end + range.end.saturating_sub(edit.plain.end));
        start..end
    }
}

/// A quoted path as the file is likely to be called. Dashes and wide letters stay, since file names do hold them.
pub fn path(quoted: &str) -> String {
    let mut inside = quoted.chars();
    inside.next();
    inside.next_back();
    let mut path = String::new();
    for character in inside {
        match ligature_or_invisible(character) {
            Some(letters) => path.push_str(letters),
            None => path.push(if character == '\u{a0}' { ' ' } else { character }),
        }
    }
    path
}

/// Converts the longest run at the start of `rest`, and gives its length in bytes.
fn push_run(text: &mut String, rest: &str, convert: fn(char) -> Option<char>, push: fn(&mut String, &str)) -> usize {
    let length = rest.find(|character| convert(character).is_none()).unwrap_or(rest.len());
    push(text, &rest[..length].chars().filter_map(convert).collect::<String>());
    length
}

fn push_exponent(text: &mut String, run: &str) {
    text.push_str("^(");
    for (position, character) in run.char_indices() {
        // The x of ℝᵐˣⁿ is a times sign.
        let between = position > 0 && position + 1 < run.len() && run.as_bytes()[position - 1].is_ascii_alphanumeric();
        text.push(if character == 'x' && between { '×' } else { character });
    }
    text.push(')');
}

/// `A₀` is the name `A0`. Any other subscript keeps its underscore, so that it cannot pass for a factor.
fn push_subscript(text: &mut String, run: &str) {
    if text.ends_with(char::is_alphabetic) && run.bytes().all(|byte| byte.is_ascii_digit()) {
        text.push_str(run);
    } else {
        text.extend(["_", run, " "]);
    }
}

fn translate(character: char, from: &str, to: &str) -> Option<char> {
    from.chars().zip(to.chars()).find(|(typeset, _)| *typeset == character).map(|(_, plain)| plain)
}

fn raised(character: char) -> Option<char> {
    translate(character, "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵈⁱʲᵏᵐⁿᵖˣʸᴺ", "0123456789+-()dijkmnpxyN")
}

fn lowered(character: char) -> Option<char> {
    translate(character, "₀₁₂₃₄₅₆₇₈₉₊ᵢⱼₖₘₙₚₜₓ", "0123456789+ijkmnptx")
}

fn ligature_or_invisible(character: char) -> Option<&'static str> {
    Some(match character {
        'ﬀ' => "ff",
        'ﬁ' => "fi",
        'ﬂ' => "fl",
        'ﬃ' => "ffi",
        'ﬄ' => "ffl",
        'ﬅ' | 'ﬆ' => "st",
        '\u{1a}' | '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' => "",
        '\u{2066}'..='\u{2069}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' => "",
        _ => return None,
    })
}

fn spelled_out(character: char) -> Option<&'static str> {
    Some(match character {
        '\u{85}' | '\u{2028}' | '\u{2029}' => "\n",
        // MathML marks function application and juxtaposition with these.
        '\u{2061}' | '\u{2062}' => " ",
        '−' | '–' | '—' | '‐' | '‑' | '‒' | '﹣' => "-",
        '·' | '⋅' | '∙' | '•' | '∗' => "*",
        '⊙' => ".*",
        '⊘' => "./",
        '÷' | '⁄' | '∕' => "/",
        'ˆ' => "^",
        '∶' => ":",
        '∣' => "|",
        '‖' | '∥' => "||",
        '’' | '‘' | '′' | 'ʹ' | 'ʼ' | '´' => "'",
        '″' => "''",
        'ᵀ' | '⊺' | '⟙' => "⊤",
        '“' | '”' | '„' | '‟' => "\"",
        '⩽' | '≦' => "≤",
        '⩾' | '≧' => "≥",
        '∊' => "∈",
        '\u{2329}' | '\u{3008}' | '❬' | '‹' => "⟨",
        '\u{232a}' | '\u{3009}' | '❭' | '›' => "⟩",
        '…' => "...",
        _ if character.is_whitespace() => " ",
        _ => return ligature_or_invisible(character),
    })
}

/// The ordinary form of a wide, bold, italic or variant letter or digit.
fn upright(character: char) -> char {
    const LATIN: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    const GREEK: &str = "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΘΣΤΥΦΧΨΩ∇αβγδεζηθικλμνξοπρςστυφχψω∂εθκφρπ";
    let code = character as usize;
    // Unicode repeats each alphabet once for every style.
    let in_styles = |alphabet: &str, first: usize| alphabet.chars().nth((code - first) % alphabet.chars().count());
    match code {
        0xff01..=0xff5e => char::from_u32((code - 0xfee0) as u32),
        0x1d400..=0x1d6a3 => in_styles(LATIN, 0x1d400),
        0x1d6a8..=0x1d7c9 => in_styles(GREEK, 0x1d6a8),
        0x1d7ce..=0x1d7ff => in_styles("0123456789", 0x1d7ce),
        _ => translate(character, "\u{b5}\u{2126}\u{2206}ϵϑϰϕϱℎℓℬℰℱℋℐℒℳℛ", "μΩΔεθκφρhlBEFHILMR"),
    }
    .unwrap_or(character)
}
