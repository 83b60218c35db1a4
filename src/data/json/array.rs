//! Nested JSON lists as one array.

use super::scanner::Scanner;
use crate::data::error::{DataError, FILL_IN, Result, counted, entry, quoted};
use crate::data::{Array, size};
use crate::linalg::Matrix;

const RECTANGULAR: &str = "give every row the same length";

#[derive(Default)]
struct Builder {
    values: Vec<f64>,
    /// The length of each axis, once its first list has ended.
    lengths: [Option<usize>; 3],
    /// The number of axes, once a number has been met.
    axes: Option<usize>,
    index: Vec<usize>,
    had_text: bool,
}

pub fn read(scanner: &mut Scanner, notes: &mut Vec<String>) -> Result<Array> {
    let mut builder = Builder::default();
    builder.value(scanner)?;
    let shape: Vec<usize> = builder.lengths.into_iter().flatten().collect();
    size::dense(&shape)?;
    if builder.had_text {
        notes.push("read text in quotes as numbers".into());
    }
    let [length, rows, cols] = shape[..] else { return Ok(Array::shaped(&shape, builder.values)) };
    size::room_for(builder.values.len() + 16 * length)?;
    Ok(Array::List(builder.values.chunks(rows * cols).map(|values| Matrix::from_slice(rows, cols, values)).collect()))
}

impl Builder {
    fn value(&mut self, scanner: &mut Scanner) -> Result<()> {
        let (first, start) = (scanner.peek(), scanner.at);
        let outcome = match first {
            Some(b'[') if self.index.len() == 3 => Err(size::too_many_axes()),
            Some(b'[') if self.axes == Some(self.index.len()) => {
                Err(self.fault("is a list among numbers", RECTANGULAR))
            }
            Some(b'[') => {
                let length = self.list(scanner)?;
                self.end_list(length)
            }
            Some(b'{') => Err(self.fault(
                "is an object, not a number or a list",
                "save a table as CSV, or as an object of lists such as `df.to_dict(\"list\")` gives in pandas",
            )),
            Some(b'"') => {
                self.had_text = true;
                self.number(scanner.string()?.trim())
            }
            _ => self.number(scanner.word()?),
        };
        outcome.map_err(|error| scanner.locate(start, error))
    }

    fn fault(&self, cause: &str, help: &str) -> DataError {
        DataError::new(format!("{} {cause}", entry(&self.index)), help)
    }

    fn list(&mut self, scanner: &mut Scanner) -> Result<usize> {
        let axis = self.index.len();
        self.index.push(0);
        let length = scanner.items(|scanner| self.value(scanner).map(|()| self.index[axis] += 1));
        self.index.pop();
        length
    }

    fn end_list(&mut self, length: usize) -> Result<()> {
        size::not_empty(&[length])?;
        match *self.lengths[self.index.len()].get_or_insert(length) {
            first if first == length => Ok(()),
            first => {
                Err(self
                    .fault(&format!("has {}, and those before it have {first}", counted(length, "item")), RECTANGULAR))
            }
        }
    }

    fn number(&mut self, word: &str) -> Result<()> {
        let value = match (fast_float2::parse::<f64, _>(word), word) {
            (Ok(value), _) if value.is_nan() => return Err(DataError::not_a_number(&self.index)),
            (Ok(value), _) => value,
            (_, "true") => 1.0,
            (_, "false") => 0.0,
            (_, "null") => {
                return Err(
                    self.fault("is null (NaN or a missing value)", "write a number, or `Infinity` for no bound")
                );
            }
            _ => return Err(self.fault(&format!("is {}, not a number", quoted(word)), FILL_IN)),
        };
        if *self.axes.get_or_insert(self.index.len()) != self.index.len() {
            return Err(self.fault("is a number among lists", RECTANGULAR));
        }
        size::grow(&mut self.values, 1)?;
        self.values.push(value);
        Ok(())
    }
}
