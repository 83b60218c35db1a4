//! SDPA's sparse format: minimise `c'x` with `x[1] F1 + ... + x[m] Fm - F0` semidefinite, block by block.

use super::lines::{Line, Lines, Result, place_of};
use super::program::{Coefficient, Cone, ConicProgram, Extent, Membership};
use crate::data::error::{TextError, counted};
use crate::linalg::packed;

const COMMENT_MARKS: &[char] = &['"', '*'];
const SEPARATORS: &[char] = &[',', '(', ')', '{', '}', '='];

/// Whether the text begins with two counts on lines of their own, as no model in the language does.
pub fn opens(text: &str) -> bool {
    let counts = Lines::new(text, COMMENT_MARKS, SEPARATORS).take(3).map(|mut line| line.integer(""));
    counts.filter(Result::is_ok).count() == 3
}

struct Block {
    order: usize,
    is_diagonal: bool,
    first_row: usize,
}

pub fn parse(text: &str) -> Result<ConicProgram> {
    refuse_extensions(text)?;
    let mut lines = Lines::new(text, COMMENT_MARKS, SEPARATORS);
    // Any words may follow the numbers of the first three lines.
    let mut line = lines.expect("the number of variables")?;
    let variables = line.count("the number of variables", 1)?;
    Extent::default().grow(variables, line.place_of_word())?;
    let scalars = Membership { cone: Cone::Free, len: variables, label: None, place: line.place() };
    let block_count = lines.expect("the number of blocks")?.count("the number of blocks", 1)?;

    let (mut blocks, mut memberships, mut rows) = (Vec::new(), Vec::new(), Extent::default());
    read_list(&mut lines, block_count, "the size of a block", |line| {
        let size = line.integer("the size of a block")?;
        if size == 0 {
            return line.refuse("a block cannot have size 0", "give its order, with a minus sign if it is diagonal");
        }
        let (order, is_diagonal, place) = (size.unsigned_abs() as usize, size < 0, line.place_of_word());
        let first_row =
            if is_diagonal { rows.grow(order, place.clone()) } else { rows.grow_by_matrix(order, place.clone()) }?;
        blocks.push(Block { order, is_diagonal, first_row });
        let cone = if is_diagonal || order == 1 { Cone::NonNegative } else { Cone::Semidefinite(order) };
        memberships.push(Membership {
            cone,
            len: rows.0 - first_row,
            label: Some(format!("Y{}", blocks.len())),
            place,
        });
        Ok(())
    })?;

    let mut numbers = Vec::new();
    let mut last = read_list(&mut lines, variables, "a cost", |line| {
        let (column, value) = (Some(numbers.len() as u32), line.number("a cost")?);
        numbers.push(Coefficient { row: None, column, value, place: line.short_place() });
        Ok(())
    })?;
    if last.number("").is_ok() {
        return last.refuse(
            format!("there are more costs than the {}", counted(variables, "variable")),
            "check the first line",
        );
    }
    for mut line in lines {
        numbers.push(entry(&mut line, variables, &blocks)?);
    }
    let program = ConicProgram::with_numbers(rows.0, variables, numbers)?;
    Ok(ConicProgram { scalars: vec![scalars], rows: memberships, ..program })
}

/// Reads so many words, which may run over several lines, and gives the rest of the last line.
fn read_list<'a>(
    lines: &mut Lines<'a>,
    count: usize,
    what: &str,
    mut read: impl FnMut(&mut Line<'a>) -> Result<()>,
) -> Result<Line<'a>> {
    let mut line = lines.expect(what)?;
    for _ in 0..count {
        while !line.has_words() {
            line = lines.expect(what)?;
        }
        read(&mut line)?;
    }
    Ok(line)
}

fn entry(line: &mut Line, variables: usize, blocks: &[Block]) -> Result<Coefficient> {
    let matrix = line.index("the number of a matrix", 0..variables + 1)?;
    let block = &blocks[line.index("the number of a block", 1..blocks.len() + 1)? - 1];
    let i = line.index("the row in this block", 1..block.order + 1)? - 1;
    let j = line.index("the column in this block", 1..block.order + 1)? - 1;
    if block.is_diagonal && i != j {
        return line.refuse(
            "this entry is off the diagonal of a diagonal block",
            "give the block a positive size if it is a full one",
        );
    }
    let value = line.number("the entry's value")? * packed::weight(i, j);
    line.end(COMMENT_MARKS)?;
    Ok(Coefficient {
        row: Some((block.first_row + if block.is_diagonal { i } else { packed::index(i, j) }) as u32),
        column: (matrix as u32).checked_sub(1),
        value: if matrix == 0 { -value } else { value },
        place: line.short_place(),
    })
}

/// Solvers for harder problems hide these sections in comments, and skipping them would solve another problem.
fn refuse_extensions(text: &str) -> Result<()> {
    for line in text.lines().map(str::trim).filter(|line| line.starts_with('*')) {
        let what = match line.trim_matches('*') {
            "INTEGER" => "integer variables",
            "RANK1" => "constraints on the rank",
            _ => continue,
        };
        return Err(TextError {
            message: format!("this file has {what}, which pdace does not solve"),
            help: "remove this section to solve the convex relaxation".into(),
            place: place_of(text, line),
        });
    }
    Ok(())
}
