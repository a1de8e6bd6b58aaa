//! Finds the signals that two results share.

use std::collections::{HashMap, HashSet};

use crate::error::{Error, Result};
use crate::sheet::{Sheet, split_indices};
use crate::text::{self, count, excerpt};

/// One scalar signal, in the result and in the reference.
pub(super) struct Pair {
    pub name: String,
    pub values: [Vec<f64>; 2],
    /// For a signal of text, the texts that the values number.
    pub labels: Vec<String>,
}

#[derive(Default)]
pub(super) struct Matching {
    pub pairs: Vec<Pair>,
    /// Arrays whose sizes differ.
    pub mismatches: Vec<String>,
    /// The columns that only the result has, and only the reference.
    pub unshared: [Vec<String>; 2],
}

/// An array may be one column on one side and a column for each element on the other.
pub(super) fn find(sheets: [&Sheet; 2], chosen: &[String]) -> Result<Matching> {
    let mut matching = Matching::default();
    let mut used = [HashSet::new(), HashSet::new()];
    let mut names: Vec<_> = sheets[1].columns().chain(sheets[0].columns()).map(|(_, name)| name).collect();
    if !chosen.is_empty() {
        let is_chosen =
            |name: &str, choice: &str| name == choice || split_indices(name).is_some_and(|(array, _)| array == choice);
        for (choice, sheet) in chosen.iter().flat_map(|choice| sheets.map(|sheet| (choice, sheet))) {
            if sheet.column(choice).is_none() && sheet.elements(choice).is_empty() {
                let hint = text::suggestion(choice, sheet.columns().map(|(_, name)| name));
                return Err(Error::usage(format!("{} has no variable `{}`{hint}", sheet.origin, excerpt(choice))));
            }
        }
        names.retain(|name| chosen.iter().any(|choice| is_chosen(name, choice)));
    }
    let mut seen = HashSet::new();
    for &name in names.iter().filter(|name| seen.insert(**name)) {
        let columns =
            sheets.map(|sheet| sheet.column(name).map_or_else(|| sheet.elements(name), |column| vec![column]));
        if columns.iter().all(|columns| !columns.is_empty()) {
            matching.add(name, sheets, &columns)?;
            used.iter_mut().zip(columns).for_each(|(used, columns)| used.extend(columns));
        }
    }
    for side in (0..2).filter(|_| chosen.is_empty()) {
        let unused = sheets[side].columns().filter(|(column, _)| !used[side].contains(column));
        matching.unshared[side] = unused.map(|(_, name)| name.to_owned()).collect();
    }
    Ok(matching)
}

impl Matching {
    fn add(&mut self, name: &str, sheets: [&Sheet; 2], columns: &[Vec<usize>; 2]) -> Result<()> {
        let numbers = |side: usize| -> Result<Vec<_>> {
            Ok(columns[side].iter().map(|&column| sheets[side].numbers(column)).collect::<Result<Vec<_>>>()?.concat())
        };
        let is_numeric = |side: usize| sheets[side].is_mostly_numbers(columns[side][0]);
        let (result, reference) = match (numbers(0), numbers(1)) {
            (Ok(result), Ok(reference)) => (result, reference),
            (Err(error), _) | (_, Err(error)) if is_numeric(0) || is_numeric(1) => return Err(error),
            _ => {
                self.pairs.push(text_pair(name, sheets, columns));
                return Ok(());
            }
        };
        if result.len() != reference.len() {
            let length = count(result.len(), "element");
            self.mismatches.push(format!("`{}` has {length}, but {} in the reference", excerpt(name), reference.len()));
            return Ok(());
        }
        let length = result.len();
        for (element, values) in result.into_iter().zip(reference).enumerate() {
            let name = match (0..2).find(|&side| columns[side].len() == length) {
                Some(side) => sheets[side].name(columns[side][element]).into(),
                None => format!("{name}[{}]", element + 1),
            };
            self.pairs.push(Pair { name, values: values.into(), labels: Vec::new() });
        }
        Ok(())
    }
}

fn text_pair(name: &str, sheets: [&Sheet; 2], columns: &[Vec<usize>; 2]) -> Pair {
    let (mut labels, mut numbers) = (Vec::new(), HashMap::new());
    let values = [0, 1].map(|side| {
        let number = |row: usize| {
            let cells: Vec<_> = columns[side].iter().map(|&column| sheets[side].cell(row, column).trim()).collect();
            *numbers.entry(cells.join(" ")).or_insert_with_key(|text| {
                labels.push(text.clone());
                (labels.len() - 1) as f64
            })
        };
        (0..sheets[side].times.len()).map(number).collect()
    });
    Pair { name: name.into(), values, labels }
}
