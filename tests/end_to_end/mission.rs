//! `mission`: the same bytes however it is spread, any visit replayed, and other settings beside it.

use std::collections::BTreeSet;

use crate::*;

/// Four blocks of a short mission to the nearest stars.
pub(crate) const SHORT: &str = "--universes 4 --set output.block_universes=1 --set stars.distance_max_pc=4.5 \
    --set survey.fixed_time_h=20 --set mission.duration_yr=0.6 --set follow_up.snr=25";

fn integers(table: &Stored, name: &str) -> Vec<Option<i64>> {
    table.integers(named(name)).unwrap().iter().collect()
}

#[test]
fn workers_processes_shards_and_resumption_give_the_same_bytes() {
    let sandbox = Sandbox::new();
    let mission = format!("mission {SHORT}");
    let summary = sandbox.json(&format!("{mission} --workers 1 --out reference"));
    assert!(summary["mission"]["characterised"]["mean"].as_f64().unwrap() > 0.0);

    for process in sandbox.start_group(&format!("{mission} --workers 2 --out group"), 2) {
        expect(process.finish(), 0, &[]);
    }
    sandbox.assert_identical("group", "reference");

    sandbox.ok(&format!("{mission} --shard 1/2 --out array"));
    sandbox.fails("report array", 1, &["2 of 4 blocks"]);
    std::fs::remove_file(sandbox.path("array/candidates/part-0000001.parquet")).unwrap();
    expect(sandbox.start(&format!("{mission} --out array")).finish(), 0, &["1 blocks are kept"]);
    sandbox.assert_identical("array", "reference");

    sandbox.fails(&format!("run {SHORT} --out array"), 2, &["holds the output of `mission`"]);
    sandbox.ok(&format!("run {SHORT} --out array --overwrite"));
    assert!(!sandbox.path("array/visits").exists() && !sandbox.path("array/timeline.parquet").exists());
}

#[test]
fn the_line_of_perfect_knowledge_foresees_the_mission_that_has_it_and_a_sweep_shows_both() {
    let sandbox = Sandbox::new();
    // So short a search leaves planets for the revisits to find.
    let many = SHORT
        .replace("--universes 4 --set output.block_universes=1", "--universes 150")
        .replace("time_h=20", "time_h=4");
    sandbox.ok(&format!("sweep --mission {many} --vary mission.knowledge=estimates,perfect --out sweep"));
    let [blind, told] = ["0000", "0001"].map(|point| sandbox.table(&format!("sweep/points/{point}/planets")));
    assert_ne!(numbers(&blind, "characterised_d"), numbers(&told, "characterised_d"));
    let missions = sandbox.table("sweep/missions.parquet");
    let foreseen = 150.0 * numbers(&missions, "with_perfect_knowledge")[0].unwrap();
    let flown = 150.0 * numbers(&missions, "characterised")[1].unwrap();
    // The two share their planets, and up to 7 % of those may go either way. That must still show a loss of a tenth.
    let allowed = 3.0 * (0.07 * flown).sqrt();
    assert!(allowed < 0.06 * flown && (foreseen - flown).abs() < allowed, "{foreseen} {flown}");
    // Perfect knowledge needs no visit for an orbit.
    let visits = sandbox.table("sweep/points/0001/visits");
    let purposes: BTreeSet<_> = visits.texts(named("purpose")).unwrap().iter().flatten().collect();
    assert!(purposes.contains("spectrum") && !purposes.contains("orbit"), "{purposes:?}");
    // The sweep pairs the two missions universe by universe.
    let by_universe = numbers(&sandbox.table("sweep/missions_by_universe.parquet"), "characterised");
    let (first, second) = by_universe.split_at(150);
    let gain: f64 = first.iter().zip(second).map(|(first, second)| second.unwrap() - first.unwrap()).sum();
    assert!((150.0 * numbers(&missions, "characterised_difference")[1].unwrap() - gain).abs() < 1e-9);
    let [paired, alone] = ["characterised_difference_error", "characterised_error"].map(|it| numbers(&missions, it)[1]);
    assert!(paired < alone && sandbox.path("sweep/figures/missions_1.svg").exists());
}

#[test]
fn a_later_visit_is_replayed_with_any_array_and_sky() {
    let sandbox = Sandbox::new();
    let skies = [
        "--preset reference --set instrument.diameter_m=1.5",
        "--set instrument.array=kernel5 --set follow_up.wavelength_um=11.2 --set follow_up.snr=6",
        "--set observation.instrumental_noise=true --set output.spectra=true",
    ];
    for (index, sky) in skies.into_iter().enumerate() {
        let out = format!("mission{index}");
        sandbox.ok(&format!("mission {SHORT} {sky} --out {out}").replace("--universes 4", "--universes 1"));
        let detections = sandbox.table(&format!("{out}/detections"));
        let [stars, visits, ranks] = ["star", "visit", "rank"].map(|name| integers(&detections, name));
        let row = (0..stars.len()).filter(|&row| ranks[row] == Some(1)).max_by_key(|&row| visits[row]).unwrap();
        let (star, visit) = (stars[row].unwrap(), visits[row].unwrap());
        assert!(visit > 1, "{sky}");
        let replay = format!("observe --from-run {out} --universe 0 --star {star} --out replay{index}");
        let replayed = sandbox.json(&format!("{replay} --visit {visit}"));
        assert_eq!(replayed["detections"][0]["statistic"].as_f64(), numbers(&detections, "statistic")[row], "{sky}");
        sandbox.fails(&format!("{replay} --visit 999"), 2, &["expected a --visit among", "999"]);
    }
}

#[test]
fn longitudes_are_drawn_where_there_are_none_and_the_pole_gets_no_time() {
    let sandbox = Sandbox::new();
    let header = "universe,star,star_temperature_k,star_radius_sun,distance_pc,ecliptic_latitude_deg,zodi_level,\
        radius_earth,temperature_k,separation_arcsec,semi_major_axis_au";
    sandbox.write("planets.csv", &format!("{header}\n0,1,5778,1,5,20,3,1,265,0.2,1\n0,2,5778,1,5,87,3,1,265,0.2,1\n"));
    let mission = "mission --population planets.csv --set survey.fixed_time_h=30 --out mission";
    expect(sandbox.start(mission).finish(), 0, &["ecliptic longitudes are drawn", "never in the field of regard"]);
    assert_eq!(numbers(&sandbox.table("mission/targets.parquet"), "time_s"), [Some(108_000.0), Some(0.0)]);
    let planets = sandbox.table("mission/planets");
    assert_eq!(numbers(&planets, "characterised_d").iter().map(Option::is_some).collect::<Vec<_>>(), [true, false]);
    // Its search is followed up like any run's.
    assert_eq!(sandbox.json("follow-up mission --out formula")["totals"][1]["candidates"], 1.0);
}

#[test]
fn what_a_mission_cannot_do_is_refused_by_name_and_a_run_warns_of_its_settings() {
    let sandbox = Sandbox::new();
    for (setting, name) in [
        ("mission.duration_yr=1", "survey.duration_yr"),
        ("mission.antisun_min_deg=90", "mission.antisun_max_deg"),
        ("mission.start_date=2042-02-30", "mission.start_date"),
        ("observation.scene=isolated", "observation.scene"),
        ("follow_up.wavelength_um=25", "follow_up.wavelength_um"),
    ] {
        sandbox.fails(&format!("mission --set {setting} --out mission"), 2, &[name]);
    }
    expect(sandbox.start(&format!("run {SHORT} --out run")).finish(), 0, &["mission.duration_yr has no effect"]);
    let star = integers(&sandbox.table("run/targets.parquet"), "star")[0].unwrap();
    sandbox.fails(
        &format!("observe --from-run run --universe 0 --star {star} --visit 1 --out replay"),
        2,
        &["is no mission"],
    );
}

#[test]
fn stars_that_are_never_searched_are_counted_and_warned_of_and_the_default_schedule_is_out_of_sample() {
    let sandbox = Sandbox::new();
    let options = sets("stars.distance_max_pc=4 survey.duration_yr=0.1 mission.duration_yr=0.15");
    let summary = sandbox.json(&format!("mission --universes 6 {options} --out short"));
    let scheduled =
        numbers(&sandbox.table("short/targets.parquet"), "time_s").iter().filter(|time| **time > Some(0.0)).count();
    let searched: BTreeSet<_> = integers(&sandbox.table("short/visits"), "star").into_iter().collect();
    assert!(searched.len() < scheduled && summary["stars_visited"] == searched.len());
    assert!(summary["mission"]["stars_not_searched"]["mean"].as_f64() >= Some((scheduled - searched.len()) as f64));
    let shares: f64 = numbers(&sandbox.table("short/statistics/losses.parquet"), "share").into_iter().flatten().sum();
    assert!((shares - 2.0).abs() < 1e-9, "each of the two samples sums to one, not {shares}");
    assert!(sandbox.ok("report short").contains("are never searched"));
    let page = sandbox.text("short/report.html");
    assert!(page.contains("are never searched") && page.contains("0.05 (mission.mass_error)"));
    assert_eq!(summary["schedule_fitted"], false);
}

fn texts(table: &Stored, name: &str) -> Vec<Option<String>> {
    table.texts(named(name)).unwrap().iter().map(|text| text.map(String::from)).collect()
}

#[test]
fn spare_time_is_used_unless_the_mission_is_told_to_wait() {
    let sandbox = Sandbox::new();
    let long = SHORT.replace("--universes 4", "--universes 1").replace("duration_yr=0.6", "duration_yr=1.2");
    let idle_share = |choice: &str| {
        let summary = sandbox.json(&format!("mission {long} --set mission.spare_time={choice} --out {choice}"));
        summary["mission"]["idle_share"].as_f64().unwrap()
    };
    assert!(idle_share("search") + 0.2 < idle_share("idle"));
    let searches_again = |out: &str| texts(&sandbox.table(out), "purpose").contains(&Some("second_search".into()));
    assert!(searches_again("search/visits") && !searches_again("idle/visits"));
}

#[test]
fn a_sample_of_warm_hosts_gets_all_revisits_and_every_unfinished_candidate_says_why() {
    let sandbox = Sandbox::new();
    sandbox.write("sample.toml", "[survey]\nsamples = [{ size = 1, host_min_k = 4370 }]\nconfidence = 0.7\n");
    let options = sets("stars.distance_max_pc=7 survey.planning_universes=300 mission.duration_yr=1 follow_up.snr=25");
    sandbox.ok(&format!("mission --universes 3 --config sample.toml {options} --out mission"));
    let targets = sandbox.table("mission/targets.parquet");
    let hosts_k: BTreeMap<_, _> =
        integers(&targets, "star").into_iter().zip(numbers(&targets, "star_temperature_k")).collect();
    let visits = sandbox.table("mission/visits");
    let purposes = texts(&visits, "purpose");
    let revisited = integers(&visits, "star").into_iter().zip(purposes).filter(|it| it.1.as_deref() != Some("search"));
    let revisited_k: Vec<_> = revisited.map(|(star, _)| hosts_k[&star].unwrap()).collect();
    assert!(!revisited_k.is_empty() && revisited_k.iter().all(|host_k| *host_k >= 4370.0), "{revisited_k:?}");

    let candidates = sandbox.table("mission/candidates");
    for (status, reason) in texts(&candidates, "status").into_iter().zip(texts(&candidates, "reason")) {
        assert_eq!(status.as_deref() == Some("characterised"), reason.is_none());
    }
}
