//! A study that was begun with the released program can be resumed, replayed and repeated with this one.
//!
//! Runs of one program version may be mixed, so whatever changes these bytes needs a new version.

use lifesurvey_storage::sha256;

use crate::*;

#[test]
fn tables_keep_the_bytes_of_the_released_version() {
    let sandbox = Sandbox::new();
    for (case, line) in include_str!("released.txt").lines().filter(|line| !line.starts_with('#')).enumerate() {
        let (released, arguments) = line.split_once("  ").unwrap();
        sandbox.ok(&format!("{arguments} --workers {} --out run{case}", 1 + case % 3));
        let folder = sandbox.path(&format!("run{case}"));
        let paths: Vec<_> = sandbox.tables(&format!("run{case}")).keys().map(|name| folder.join(name)).collect();
        assert_eq!(sha256(&paths).unwrap(), released, "{arguments}");
    }
}
