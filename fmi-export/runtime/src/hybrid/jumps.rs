//! Writes to inputs and parameters that the model has not seen yet.

use crate::persist::{Damaged, Persist, persistent, persistent_choice};

/// What is written. Each kind asks for all that the one before it does, and more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Jump {
    /// A continuous input: guards can cross.
    #[default]
    Continuous,
    /// Any other input: a discrete step must run.
    Discrete,
    /// The calculated parameters change too.
    Parameter,
}

persistent_choice!(Jump: Continuous, Discrete, Parameter);

#[derive(Default)]
struct Write {
    word: usize,
    value: u64,
    kind: Jump,
}

persistent!(Write { saved: word, value, kind; });

/// At most one write for each word of memory. Each operation costs as much as the writes, not as the memory.
pub struct Jumps {
    words: usize,
    writes: Vec<Write>,
    /// Where the write to each word is, if there is one. Stale entries are told by the word that they lead to.
    slots: Vec<u32>,
}

impl Jumps {
    pub fn new(words: usize) -> Self {
        Self { words, writes: Vec::new(), slots: Vec::new() }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.writes.is_empty()
    }

    fn slot(&self, word: usize) -> Option<usize> {
        let slot = *self.slots.get(word)? as usize;
        (self.writes.get(slot)?.word == word).then_some(slot)
    }

    pub fn get(&self, word: usize) -> Option<u64> {
        self.slot(word).map(|slot| self.writes[slot].value)
    }

    #[inline]
    pub fn set(&mut self, word: usize, value: u64, kind: Jump, memory: &[u64]) {
        match self.slot(word) {
            Some(slot) => self.writes[slot].value = value,
            None if memory[word] == value => {}
            None => self.push(Write { word, value, kind }),
        }
    }

    fn push(&mut self, write: Write) {
        if self.slots.len() <= write.word {
            self.slots.resize(write.word + 1, 0);
        }
        self.slots[write.word] = self.writes.len() as u32;
        self.writes.push(write);
    }

    /// The strongest kind among the writes that really change `memory`.
    pub fn change(&self, memory: &[u64]) -> Option<Jump> {
        self.writes.iter().filter(|write| memory[write.word] != write.value).map(|write| write.kind).max()
    }

    /// Makes the writes, and keeps the old values in their place. Doing it again undoes it.
    pub fn exchange(&mut self, memory: &mut [u64]) {
        self.writes.iter_mut().for_each(|write| std::mem::swap(&mut write.value, &mut memory[write.word]));
    }

    /// Makes and forgets the writes to continuous inputs.
    pub fn apply_continuous(&mut self, memory: &mut [u64]) {
        for write in self.writes.extract_if(.., |write| write.kind == Jump::Continuous) {
            memory[write.word] = write.value;
        }
        self.writes.iter().zip(0..).for_each(|(write, slot)| self.slots[write.word] = slot);
    }

    pub fn clear(&mut self) {
        self.writes.clear();
    }
}

impl Clone for Jumps {
    fn clone(&self) -> Self {
        Self { words: self.words, writes: self.writes.clone(), slots: self.slots.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.words = source.words;
        self.clear();
        source.writes.iter().for_each(|write| self.push(write.clone()));
    }
}

impl Persist for Jumps {
    fn save(&self, bytes: &mut Vec<u8>) {
        self.writes.save(bytes);
    }

    fn restore(&mut self, bytes: &mut &[u8]) -> Result<(), Damaged> {
        self.clear();
        for write in crate::persist::read::<Vec<Write>>(bytes)? {
            if write.word >= self.words || self.slot(write.word).is_some() {
                return Err(Damaged);
            }
            self.push(write);
        }
        Ok(())
    }
}
