//! The processes of a run and their addresses.

use std::net::IpAddr;

use lifesurvey_schemas::quoted;

/// The first port on a host that a hosts file names without one.
const DEFAULT_PORT: u16 = 21_000;
/// Each process holds two connections and three threads per peer.
pub(crate) const MOST_PROCESSES: usize = 4096;

/// Every process's host and port in order of rank, and which of them this one is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topology {
    pub(crate) addresses: Vec<(String, u16)>,
    pub(crate) rank: usize,
    /// What says that there are several processes.
    pub(crate) origin: &'static str,
}

impl Topology {
    /// From the text of a hosts file: `host:port` or `host` per line, with `#` comments.
    pub fn from_hosts(text: &str, rank: usize) -> Result<Self, String> {
        let mut addresses: Vec<(String, u16)> = Vec::new();
        for (line, number) in text.lines().zip(1..) {
            let entry = line.split('#').next().unwrap_or_default().trim();
            if entry.is_empty() {
                continue;
            }
            let refuse = |expected: &str| format!("line {number} is {}; expected {expected}", quoted(entry));
            let (host, port) = match entry
                .rsplit_once(':')
                .filter(|_| entry.parse::<IpAddr>().is_err() && !entry.ends_with(']'))
            {
                Some((host, port)) => (
                    host,
                    Some(port.parse().ok().filter(|port| *port > 0).ok_or_else(|| refuse("a port from 1 to 65535"))?),
                ),
                None => (entry, None),
            };
            let host = host.trim_matches(['[', ']']).to_owned();
            if host.is_empty()
                || host.contains(char::is_whitespace)
                || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_unspecified())
            {
                return Err(refuse("HOST or HOST:PORT, with an address that the other processes can reach"));
            }
            let earlier = addresses.iter().filter(|(other, _)| *other == host).count();
            let address = (host, port.unwrap_or(DEFAULT_PORT + earlier as u16));
            if addresses.contains(&address) || addresses.len() == MOST_PROCESSES {
                return Err(refuse(&format!("an address of its own, and at most {MOST_PROCESSES} in all")));
            }
            addresses.push(address);
        }
        if rank >= addresses.len() {
            return Err(format!(
                "lists {} processes, but --process is {rank}; expected a number from 0 to one less than that",
                addresses.len()
            ));
        }
        Ok(Self { addresses, rank, origin: "the hosts file" })
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of processes.
    pub fn processes(&self) -> usize {
        self.addresses.len()
    }

    /// Why this process expects peers, for the log.
    pub fn cause(&self) -> String {
        format!("{} makes this process {} of {}", self.origin, self.rank, self.processes())
    }

    pub(crate) fn name(&self, rank: usize) -> String {
        format!("process {rank} ({}:{})", self.addresses[rank].0, self.addresses[rank].1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hosts_files_take_comments_default_ports_and_ipv6() {
        let topology = Topology::from_hosts("# nodes\n a:7 \n\nb\nb # again\n[::1]:9\n::1\n", 4).unwrap();
        let expected = [("a", 7), ("b", 21_000), ("b", 21_001), ("::1", 9), ("::1", 21_001)];
        assert_eq!(topology.addresses, expected.map(|(host, port)| (host.to_owned(), port)));
    }

    #[test]
    fn faults_name_their_line() {
        for text in ["a\na:x", "a:1\na:1", "a\n0.0.0.0:5", "a\nb slots=2", "a\nb:0"] {
            assert!(Topology::from_hosts(text, 0).unwrap_err().starts_with("line 2"), "{text}");
        }
        assert!(Topology::from_hosts("a\nb", 2).unwrap_err().contains("lists 2 processes"));
    }
}
