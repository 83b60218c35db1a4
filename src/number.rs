//! Numbers for people to read.

/// A number to some significant digits, with an exponent only if it is very large or very small.
pub fn rounded(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return value.to_string();
    }
    let value: f64 = format!("{:.*e}", digits - 1, value + 0.0).parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e10).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// The same, with an exponent also where zeros would have to stand in for digits that are not known.
pub fn significant(value: f64, digits: usize) -> String {
    let text = rounded(value, digits);
    match text.parse::<f64>() {
        Ok(value) if value.abs() >= 10f64.powi(digits as i32) => format!("{value:e}"),
        _ => text,
    }
}

/// The first few of some numbers in brackets, or one number alone.
pub fn listed(values: &[f64], digits: usize, most: usize) -> String {
    let shown: Vec<String> = values.iter().take(most).map(|&value| rounded(value, digits)).collect();
    match values.len() {
        1 => shown.concat(),
        len if len > most => format!("[{}, …]", shown.join(", ")),
        _ => format!("[{}]", shown.join(", ")),
    }
}
