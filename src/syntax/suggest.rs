//! Finds the word that a misspelling was meant to be.

/// Longer names are not searched for typos or for glued parts, since both searches are quadratic.
pub const LONGEST_NAME: usize = 256;

pub const STATEMENT_WORDS: [&str; 10] =
    ["param", "let", "data", "set", "min", "max", "minimize", "maximize", "start", "report"];

/// The closest candidate, if any is close. Ties go to the first in the alphabet.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if word.len() > LONGEST_NAME {
        return None;
    }
    let (lower, length) = (word.to_lowercase(), word.chars().count());
    let allowed = (length / 3).min(3);
    candidates
        .into_iter()
        .filter(|candidate| *candidate != word && candidate.chars().count().abs_diff(length) <= allowed)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}

/// The first few of some names, quoted and joined by commas.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const MOST: usize = 12;
    let mut quoted: Vec<String> = names.into_iter().take(MOST + 1).map(|name| format!("`{name}`")).collect();
    if let Some(one_too_many) = quoted.get_mut(MOST) {
        *one_too_many = "...".into();
    }
    quoted.join(", ")
}
