//! Rank and peers from the variables that `srun` sets (srun(1), "Output environment variables").

use lifesurvey_schemas::{Error, Result, quoted};

use crate::topology::{MOST_PROCESSES, Topology};

/// The CPUs that Slurm has given each task, if it says.
pub fn slurm_cpus_per_task() -> Option<usize> {
    std::env::var("SLURM_CPUS_PER_TASK").ok()?.parse().ok().filter(|cpus| *cpus > 0)
}

/// Whether a task's input is Slurm's pipe, as that of a wrapper such as `timeout` is. A shell of `srun --pty` has a terminal.
fn reads_from_slurm(task: usize) -> bool {
    std::fs::read_link(format!("/proc/{task}/fd/0")).is_ok_and(|input| input.to_string_lossy().starts_with("pipe:"))
}

impl Topology {
    /// The tasks of this job step, if it has several. `variable` looks one up in the environment.
    ///
    /// Only the step's variables count: a batch script has `SLURM_NTASKS` and `SLURM_PROCID` too,
    /// though a command that it starts without `srun` is alone.
    pub fn from_slurm(variable: impl Fn(&str) -> Option<String>, first_port: Option<u16>) -> Result<Option<Self>> {
        let refuse = |name: &str, expected: &str| {
            Error::Input(format!(
                "Slurm's {name} is {}; expected {expected}",
                variable(name).map_or("not set".into(), |value| quoted(&value))
            ))
        };
        let number = |name: &str| {
            variable(name)
                .map(|value| value.trim().parse::<usize>().map_err(|_| refuse(name, "a whole number")))
                .transpose()
        };
        let Some(tasks) = number("SLURM_STEP_NUM_TASKS")?.filter(|tasks| *tasks > 1) else { return Ok(None) };
        // What a step's variables were inherited by is not a task of that step.
        let task = number("SLURM_TASK_PID")?;
        let is_the_task = task == Some(std::process::id() as usize) || task.is_some_and(reads_from_slurm);
        let inheritance = match number("SLURM_NTASKS")? {
            Some(own) if own != tasks => Some("this job was submitted from another job's step"),
            _ if variable("SLURM_PTY_PORT").is_some() && !is_the_task => Some("this is a shell from srun --pty"),
            _ => None,
        };
        if let Some(cause) = inheritance {
            tracing::info!("running alone, though SLURM_STEP_NUM_TASKS is {tasks}: {cause}");
            return Ok(None);
        }
        let nodes = variable("SLURM_STEP_NODELIST").and_then(|list| expand_nodes(&list));
        let nodes = nodes.ok_or_else(|| {
            refuse("SLURM_STEP_NODELIST", &format!("a list of at most {MOST_PROCESSES} nodes, such as n[01-04,07]"))
        })?;
        let counts = variable("SLURM_STEP_TASKS_PER_NODE").and_then(|list| expand_counts(&list));
        let counts = counts.filter(|counts| {
            counts.len() == nodes.len() && counts.iter().sum::<usize>() == tasks && tasks <= MOST_PROCESSES
        });
        let counts = counts.ok_or_else(|| {
            refuse("SLURM_STEP_TASKS_PER_NODE", &format!("{tasks} tasks on {} nodes, such as 2(x3),1", nodes.len()))
        })?;
        let rank = number("SLURM_PROCID")?
            .filter(|rank| *rank < tasks)
            .ok_or_else(|| refuse("SLURM_PROCID", &format!("0 to {}", tasks - 1)))?;

        // Steps that share a node get different ports, all below those that Linux hands out itself.
        let step =
            number("SLURM_JOB_ID")?.unwrap_or(0).wrapping_mul(7).wrapping_add(number("SLURM_STEP_ID")?.unwrap_or(0));
        let spacing = counts.iter().max().map_or(1, |most| most.next_multiple_of(16));
        let first_port = first_port.map_or(20_000 + step % (12_000 / spacing) * spacing, usize::from);
        let places: Vec<_> =
            counts.iter().enumerate().flat_map(|(node, &count)| (0..count).map(move |local| (node, local))).collect();
        if number("SLURM_NODEID")?.is_some_and(|node| node != places[rank].0) {
            return Err(refuse(
                "SLURM_NODEID",
                &format!("{} for task {rank}: start the step with srun --distribution=block", places[rank].0),
            ));
        }
        let address =
            |&(node, local): &(usize, usize)| Some((nodes[node].clone(), u16::try_from(first_port + local).ok()?));
        let addresses = places.iter().map(address).collect::<Option<_>>();
        let addresses = addresses.ok_or_else(|| {
            Error::Input(format!(
                "setting compute.port is {first_port}; expected room for one port per task below 65536"
            ))
        })?;
        Ok(Some(Self { addresses, rank, origin: "SLURM_STEP_NUM_TASKS of the srun step" }))
    }
}

/// Expands `a[01-03,7]b[1-2],c`.
fn expand_nodes(list: &str) -> Option<Vec<String>> {
    let mut depth = 0;
    let mut outside_brackets = |c: char| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth == 0
    };
    let mut nodes = Vec::new();
    for mut rest in list.trim().split(&mut outside_brackets) {
        let mut names = vec![String::new()];
        while let Some((prefix, bracketed)) = rest.split_once('[') {
            let (ranges, after) = bracketed.split_once(']')?;
            let mut numbers = Vec::new();
            for range in ranges.split(',') {
                let (first, last) = range.split_once('-').unwrap_or((range, range));
                let from = first.parse::<usize>().ok()?;
                let to = last.parse::<usize>().ok()?;
                to.checked_sub(from).filter(|span| {
                    span.saturating_add(numbers.len() + 1).saturating_mul(names.len()) <= MOST_PROCESSES
                })?;
                numbers.extend((from..=to).map(|number| format!("{number:0width$}", width = first.len().min(64))));
            }
            names = names
                .iter()
                .flat_map(|name| numbers.iter().map(move |number| format!("{name}{prefix}{number}")))
                .collect();
            rest = after;
        }
        nodes.extend(names.into_iter().map(|name| name + rest));
    }
    (nodes.len() <= MOST_PROCESSES && nodes.iter().all(|node| !node.is_empty() && !node.contains(']'))).then_some(nodes)
}

/// Expands `2(x3),1`.
fn expand_counts(list: &str) -> Option<Vec<usize>> {
    let bounded = |text: &str| text.parse().ok().filter(|number| *number <= MOST_PROCESSES);
    let mut counts = Vec::new();
    for entry in list.trim().split(',') {
        let (count, times) = entry.strip_suffix(')').and_then(|entry| entry.split_once("(x")).unwrap_or((entry, "1"));
        counts.extend(std::iter::repeat_n(bounded(count)?, bounded(times)?));
    }
    Some(counts)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn topology(variables: &[(&str, &str)]) -> Result<Option<Topology>> {
        Topology::from_slurm(
            |name| {
                variables
                    .iter()
                    .find(|(key, _)| name.strip_prefix("SLURM_") == Some(key))
                    .map(|(_, value)| value.to_string())
            },
            Some(3000),
        )
    }

    #[test]
    fn node_lists_expand_as_scontrol_shows_them() {
        assert_eq!(expand_nodes("n[08-10,12],login").unwrap(), ["n08", "n09", "n10", "n12", "login"]);
        assert_eq!(expand_nodes("r[1-2]n[9-10]-ib").unwrap(), ["r1n9-ib", "r1n10-ib", "r2n9-ib", "r2n10-ib"]);
        assert!(
            ["", "n[1-", "n[3-1]", "n[a]", "n]", "n[0-99999999999]", "a,,b"]
                .iter()
                .all(|list| expand_nodes(list).is_none())
        );
        assert_eq!(expand_counts("2(x3),1").unwrap(), [2, 2, 2, 1]);
    }

    #[test]
    fn tasks_fill_the_nodes_in_blocks() {
        let step =
            [("STEP_NUM_TASKS", "5"), ("STEP_NODELIST", "n[1-3]"), ("STEP_TASKS_PER_NODE", "2(x2),1"), ("PROCID", "3")];
        let found = topology(&[&step[..], &[("NODEID", "1")]].concat()).unwrap().unwrap();
        assert_eq!(
            (found.name(found.rank), found.name(4)),
            ("process 3 (n2:3001)".into(), "process 4 (n3:3000)".into())
        );
        assert!(
            topology(&[&step[..], &[("NODEID", "0")]].concat())
                .unwrap_err()
                .to_string()
                .contains("--distribution=block")
        );
        assert!(topology(&step[..2]).unwrap_err().to_string().contains("SLURM_STEP_TASKS_PER_NODE is not set"));
    }

    #[test]
    fn a_batch_script_and_a_single_task_are_alone() {
        assert_eq!(topology(&[("NTASKS", "4"), ("PROCID", "0"), ("JOB_NODELIST", "n[1-4]")]).unwrap(), None);
        assert_eq!(topology(&[("STEP_NUM_TASKS", "1")]).unwrap(), None);
    }

    #[test]
    fn only_a_task_itself_belongs_to_a_step_with_a_terminal() {
        let step = [("STEP_NUM_TASKS", "2"), ("STEP_NODELIST", "n1"), ("STEP_TASKS_PER_NODE", "2"), ("PROCID", "0")];
        let own = std::process::id().to_string();
        let is_alone = |more: &[(&str, &str)]| topology(&[&step[..], more].concat()).unwrap().is_none();
        assert!(is_alone(&[("PTY_PORT", "4000"), ("NTASKS", "2"), ("TASK_PID", "0")]));
        assert!(is_alone(&[("PTY_PORT", "4000"), ("NTASKS", "1"), ("TASK_PID", &own)]));
        assert!(!is_alone(&[("PTY_PORT", "4000"), ("NTASKS", "2"), ("TASK_PID", &own)]));
        assert!(!is_alone(&[("NTASKS", "2"), ("TASK_PID", "0")]));
    }
}
