//! One task's share of a job array.

use std::fmt;
use std::str::FromStr;

/// Every `count`-th block, starting with block `index`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// Whether this shard works on a block.
    pub fn owns(self, block: i64) -> bool {
        block.rem_euclid(self.count.into()) == i64::from(self.index)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| Some((index.trim().parse::<u32>().ok()?, count.trim().parse::<u32>().ok()?)));
        match numbers {
            Some((index, count)) if index < count => Ok(Self { index, count }),
            _ => Err("expected I/N with I from 0 to N-1, such as 0/4".into()),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}-of-{}", self.index, self.count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_block_has_one_owner_and_bad_shards_are_refused() {
        let shards = ["0/3", "1/3", "2/3"].map(|text| text.parse::<Shard>().unwrap());
        assert!((-5..5).all(|block| shards.iter().filter(|shard| shard.owns(block)).count() == 1));
        assert!(["3/3", "0/0", "-1/3", "1", "a/b"].iter().all(|text| text.parse::<Shard>().is_err()));
    }
}
