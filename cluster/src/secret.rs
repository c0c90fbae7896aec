//! The run's secret: a file that only the run's owner can read.

use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;
use std::time::{Duration, Instant};

use hmac::{Hmac, Mac};
use lifesurvey_schemas::{AtPath, Error, Result};
use sha2::Sha256;

pub(crate) fn random_bytes() -> std::io::Result<[u8; 32]> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|error| std::io::Error::other(error.to_string()))?;
    Ok(bytes)
}

/// The key with which the processes of a run recognise each other. It never crosses the network.
#[derive(Clone)]
pub struct Secret(Vec<u8>);

impl Secret {
    /// Reads the secret, making one if there is none. It outlives the run, so that the processes of
    /// a repeated command agree on it whichever starts first.
    pub fn create(path: &Path) -> Result<Self> {
        if !path.exists() {
            let folder = path.parent().unwrap_or(Path::new("."));
            let mut file =
                tempfile::Builder::new().permissions(PermissionsExt::from_mode(0o600)).tempfile_in(folder).at(path)?;
            file.write_all(hex::encode(random_bytes().at(path)?).as_bytes())
                .and_then(|()| file.as_file().sync_all())
                .at(path)?;
            if let Err(failure) = file.persist_noclobber(path)
                && !path.exists()
            {
                return Err(failure.error).at(path);
            }
        }
        Self::read(path)
    }

    /// Waits for the first process to make the secret.
    pub fn wait_for(path: &Path, patience: Duration) -> Result<Self> {
        let start = Instant::now();
        while !path.exists() {
            if start.elapsed() > patience {
                let path = path.display();
                let seconds = patience.as_secs_f64();
                return Err(Error::Failed(format!(
                    "process 0 did not create {path} within {seconds} s; it must be running, with --out on a file system that all processes share"
                )));
            }
            // Listing the folder makes NFS forget that the file was missing.
            drop(path.parent().map(std::fs::read_dir));
            std::thread::sleep(Duration::from_millis(50));
        }
        Self::read(path)
    }

    fn read(path: &Path) -> Result<Self> {
        let key = std::fs::read(path).at(path)?;
        if std::fs::metadata(path).at(path)?.mode() & 0o077 != 0 || key.len() < 32 {
            return Err(Error::in_file(path, "is damaged or can be read by others; remove it, and a new one is made"));
        }
        Ok(Self(key))
    }

    pub(crate) fn mac(&self, parts: [&[u8]; 3]) -> Hmac<Sha256> {
        let mac = Hmac::new_from_slice(&self.0).unwrap_or_else(|_| unreachable!("HMAC takes keys of any length"));
        parts.into_iter().fold(mac, Mac::chain_update)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_secret_is_private_and_kept() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("secret");
        assert_eq!(Secret::create(&path).unwrap().0, Secret::create(&path).unwrap().0);
        assert_eq!(std::fs::metadata(&path).unwrap().mode() & 0o777, 0o600);
        std::fs::set_permissions(&path, PermissionsExt::from_mode(0o644)).unwrap();
        assert!(Secret::wait_for(&path, Duration::ZERO).is_err());
    }
}
