//! The manual against the program. `LIFESURVEY_UPDATE_DOCS=1` rewrites the generated tables and pictures.

use lifesurvey_catalogs::ranked_names;
use lifesurvey_schemas::Settings;
use lifesurvey_schemas::columns::ORBIT;

use crate::*;

fn markdown_table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    line(header.iter().map(|name| name.to_string()).collect())
        + &format!("|{}\n", "---|".repeat(header.len()))
        + &rows.into_iter().map(line).collect::<String>()
}

/// Compares what stands between `<!-- generated: name -->` and `<!-- end -->`.
#[track_caller]
fn assert_generated(page: &str, name: &str, expected: &str) {
    let path = repository().join("docs").join(page);
    let marker = format!("<!-- generated: {name} -->\n");
    let text = std::fs::read_to_string(&path).unwrap();
    let start = text.find(&marker).unwrap_or_else(|| panic!("{page} lacks {marker}")) + marker.len();
    let end = start + text[start..].find("<!-- end -->").unwrap();
    if std::env::var_os("LIFESURVEY_UPDATE_DOCS").is_some() {
        return std::fs::write(path, [&text[..start], expected, &text[end..]].concat()).unwrap();
    }
    assert_eq!(
        &text[start..end],
        expected,
        "{name} in docs/{page} is out of date; run this test with LIFESURVEY_UPDATE_DOCS=1"
    );
}

#[test]
fn the_tables_of_settings_inputs_and_outputs_are_the_programs() {
    let rows = Settings::reference()
        .map(|[name, default, takes, meaning]| vec![format!("`{name}`"), format!("`{default}`"), takes, meaning]);
    assert_generated("settings.md", "settings", &markdown_table(&["Setting", "Default", "Takes", "Meaning"], rows));
    for role in ["population", "stars", "occurrence_table", "schedule", "library", "known_planets"] {
        let rows = ranked_names(role).map(|(column, ranks)| {
            let ranks = ranks.iter().filter(|names| !names.is_empty());
            vec![
                format!("`{}`", column.name),
                column.unit.into(),
                ranks.map(|names| format!("`{}`", names.replace(", ", "` `"))).collect::<Vec<_>>().join(" > "),
            ]
        });
        assert_generated("inputs.md", role, &markdown_table(&["Column", "Unit", "Also read as"], rows));
    }
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {SMALL} --set output.spectra=true --out run"));
    let mut listed = Vec::new();
    for name in ["planets", "detections", "targets.parquet", "yields.parquet"] {
        let schema = sandbox.table(&format!("run/{name}")).batch().schema();
        let (known, new): (Vec<_>, Vec<_>) = schema.fields().iter().cloned().partition(|field| listed.contains(field));
        let known: Vec<_> = known.iter().map(|field| format!("`{}`", field.name())).collect();
        let preface = if known.is_empty() { String::new() } else { format!("As above: {}.\n\n", known.join(", ")) };
        let rows = new.iter().map(|field| {
            vec![
                format!("`{}`", field.name()),
                field.metadata()["unit"].clone(),
                field.metadata()["description"].clone(),
            ]
        });
        assert_generated("outputs.md", name, &(preface + &markdown_table(&["Column", "Unit", "Meaning"], rows)));
        listed.extend(new);
    }
    let both = sets("observation.planet_spectra=atmospheres extraction.spectrum_model=atmospheres");
    let lists = sets("output.spectra=true output.posterior_draws=1 extraction.engine=timeline");
    sandbox.ok(&format!("run --universes 1 --set stars.distance_max_pc=4 {both} {lists} --out air"));
    sandbox.ok(&format!("mission {} --out mission", mission::SHORT));
    let both = sets("observation.planet_spectra=library extraction.spectrum_model=library observation.phases=true");
    sandbox.ok(&format!("run --universes 1 --set stars.distance_max_pc=4 {both} --out library"));
    let further = [
        ("atmospheres", "air", &["planets", "detections", "yields.parquet"][..]),
        ("library", "library", &["planets"]),
        ("mission", "mission", &["visits", "candidates", "planets", "detections", "targets.parquet"]),
    ];
    for (section, folder, tables) in further {
        let mut rows = Vec::new();
        for name in tables {
            for field in sandbox.table(&format!("{folder}/{name}")).batch().schema().fields() {
                let is_orbits = ORBIT.iter().any(|column| column.name == field.name());
                if !is_orbits && !listed.contains(field) {
                    let [unit, meaning] = ["unit", "description"].map(|key| field.metadata()[key].clone());
                    rows.push(vec![format!("`{name}`"), format!("`{}`", field.name()), unit, meaning]);
                    listed.push(field.clone());
                }
            }
        }
        assert_generated("outputs.md", section, &markdown_table(&["First in", "Column", "Unit", "Meaning"], rows));
    }
}

#[test]
fn validate_passes_and_the_manual_shows_its_table() {
    let text = Sandbox::new().ok("validate --out validation");
    let sections = text.split("\n\n").filter(|section| section.contains("Verdict")).map(|section| {
        let cells = |line: &str| {
            line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).map(str::to_owned).collect::<Vec<_>>()
        };
        let lines: Vec<_> = section.lines().collect();
        format!(
            "**{}**\n\n{}",
            lines[0],
            markdown_table(
                &["Result", "Paper", "Ours", "Accepted", "Verdict"],
                lines[2..].iter().map(|line| cells(line))
            )
        )
    });
    assert_generated("validation.md", "checks", &sections.collect::<Vec<_>>().join("\n"));
}

/// The one command that has a test of its own, above.
fn is_slow(command: &str) -> bool {
    command.trim() == "lifesurvey validate --out validation"
}

/// The texts that follow `start`, each up to `end`.
fn between<'a>(text: &'a str, start: &'a str, end: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(start).skip(1).filter_map(move |rest| rest.split(end).next())
}

/// Runs the `sh` blocks of each page in a folder of its own, and checks its links. Hands `check` each page with its
/// text, that folder, and what its commands have printed.
fn run_pages(folder: &str, check: impl Fn(&Path, &str, &Sandbox, &str)) -> usize {
    let paths = std::fs::read_dir(repository().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut blocks = 0;
    for page in paths.filter(|path| path.extension().is_some_and(|extension| extension == "md")) {
        let text = std::fs::read_to_string(&page).unwrap();
        let sandbox = Sandbox::new();
        let mut printed = String::new();
        for script in between(&text, "```sh\n", "```").filter(|script| !is_slow(script)) {
            let output = sandbox.shell(script);
            let log = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success(), "{}:\n{script}{log}", page.display());
            printed += &String::from_utf8_lossy(&output.stdout);
            blocks += 1;
        }
        // Only the page on LIFEsim shows a schedule that is fitted to its planets, as LIFEsim's is.
        assert_eq!(printed.contains("flatters"), page.ends_with("lifesim.md"), "{}:\n{printed}", page.display());
        check(&page, &text, &sandbox, &printed);
        for link in between(&text, "](", ")").filter(|link| !link.contains("://")) {
            let file = link.split('#').next().unwrap();
            assert!(page.parent().unwrap().join(file).exists(), "{} links to {link}", page.display());
        }
    }
    blocks
}

#[test]
fn every_sh_block_of_the_manual_runs_and_every_link_leads_somewhere() {
    assert!(run_pages("docs", |_, _, _, _| ()) + run_pages(".", |_, _, _, _| ()) >= 10);
}

#[test]
fn every_tutorial_prints_and_draws_what_it_shows() {
    let blocks = run_pages("docs/tutorials", |page, text, sandbox, printed| {
        for shown in between(text, "```text\n", "```") {
            assert!(printed.contains(shown), "{} shows\n{shown}but prints\n{printed}", page.display());
        }
        let drawn = sandbox.text(between(text, "<!-- from ", " -->").next().unwrap());
        let picture = page.with_extension("svg");
        if std::env::var_os("LIFESURVEY_UPDATE_DOCS").is_some() {
            std::fs::write(&picture, &drawn).unwrap();
        }
        let is_current = std::fs::read_to_string(&picture).is_ok_and(|stored| stored == drawn);
        assert!(is_current, "{} is out of date; run this test with LIFESURVEY_UPDATE_DOCS=1", picture.display());
    });
    assert!(blocks >= 5);
}

#[test]
fn every_command_has_an_example_that_runs() {
    let sandbox = Sandbox::new();
    let help = sandbox.ok("--help");
    let commands = help
        .split("Commands:\n")
        .nth(1)
        .unwrap()
        .lines()
        .map_while(|line| line.split_whitespace().next())
        .filter(|name| *name != "help");
    for command in commands {
        let help = sandbox.ok(&format!("{command} --help"));
        let examples: Vec<_> = help.lines().filter(|line| line.starts_with("  lifesurvey ")).collect();
        assert!(examples.iter().any(|example| example.contains(command)), "{command} has no example");
        for example in examples.into_iter().filter(|example| !is_slow(example)) {
            let (printed, _) = expect(sandbox.shell(example), 0, &[]);
            assert!(!printed.contains("flatters"), "{example} prints a yield that misleads");
        }
    }
}
