//! `bigcheck draw`, and what the HTML report says. How the report looks is tested in `tests/browser`.

use crate::support::Folder;

const MODEL: &str = r#"
int size = 2;
ctrl Room = 0;
atomic fun ctrl Name(s) = 0;
fun big floor(n) = par(n, Room.1);
fun big named(s) = Name(s);
react close = Room.1 --> 1;
begin brs init floor(size); rules = [{close}]; end
"#;

fn folder() -> Folder {
    Folder::with(&[("model.big", MODEL)])
}

fn files(folder: &Folder, path: &str) -> Vec<String> {
    let entries = std::fs::read_dir(folder.path().join(path)).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn every_declaration_and_the_initial_bigraph_get_a_file() {
    let folder = folder();
    let json = folder.run(&["draw", "model.big", "-c", "size=3", "--json"]).expect(0).json();
    assert_eq!(files(&folder, "pictures"), ["close.svg", "floor.svg", "init.svg", "named.svg"]);
    assert_eq!(json["pictures"][0]["name"], "floor");
    assert_eq!(json["files"][0], "pictures/floor.svg");
    assert_eq!(folder.read("pictures/init.svg").matches(">Room<").count(), 3);
}

#[test]
fn a_member_of_a_family_goes_to_a_named_file() {
    let folder = folder();
    folder.run(&["draw", "model.big", "floor(70)", "-o", "floor.svg"]).expect(0);
    assert!(folder.read("floor.svg").contains(">70 × Room<"));
}

#[test]
fn a_string_stays_text_and_cannot_leave_the_folder() {
    let folder = folder();
    folder.run(&["draw", "model.big", r#"named("/../../<a>")"#, "-o", "out"]).expect(0);
    assert_eq!(files(&folder, ""), ["model.big", "out"]);
    let picture = folder.read(&format!("out/{}", files(&folder, "out")[0]));
    assert!(picture.contains("&lt;a&gt;") && !picture.contains("<a>"));
}

#[test]
fn mistakes_are_named_and_nothing_is_written() {
    let folder = folder();
    for (words, cause) in [
        (&["close", "clse"][..], "no bigraph or rule `clse`"),
        (&["-o", "all.svg"], "can hold one picture"),
        (&["close", "-o", "close.png"], "pictures are SVG"),
        (&["close", "-o", "model.big"], "an input"),
        (&["-c", "sise=1"], "nothing uses it"),
    ] {
        let json = folder.run(&[&["draw", "model.big", "--json"], words].concat()).expect(2).json();
        assert!(json["error"]["message"].as_str().unwrap().contains(cause), "{json}");
    }
    assert_eq!((files(&folder, ""), folder.read("model.big")), (vec!["model.big".to_owned()], MODEL.to_owned()));
}

const BAKERY: &str = "
int batch = 1; float heat = 2.0;
ctrl Oven = 0; atomic ctrl Dough = 0; atomic ctrl Bun = 0; atomic ctrl Sack = 0; atomic fun ctrl Hour(h) = 0;
fun react pass(h) = Hour(h) -[1]-> Hour(h + 1);
react bake = Oven.(Dough | id) -[heat]-> Oven.id;
fun react deliver(k) = Sack -[1]-> par(k, Bun);
react spoil = Bun -[1]-> Sack;
big start = Oven.par(batch, Dough) | Hour(0) | Sack;
begin sbrs init start; rules = [{pass(0), bake}, {pass(50), deliver(3)}]; end
";

/// The report of a run on `model`, with the further arguments.
fn report(model: &str, arguments: &[&str], status: i32) -> String {
    let folder = Folder::with(&[("m.big", model)]);
    folder.run(&[&["m.big", "--html", "r.html"], arguments].concat()).expect(status);
    folder.read("r.html")
}

/// The markup of each rule's entry, from its title on.
fn rule_entries(html: &str) -> Vec<&str> {
    html.split("<summary><code>").skip(1).map(|entry| entry.split("</details>").next().unwrap()).collect()
}

#[test]
fn each_rule_of_the_report_is_true_to_its_class() {
    let html = report(BAKERY, &[], 0);
    let entries = rule_entries(&html);
    let expected = [
        ("pass(0)<", "fires 2 times <"),
        ("bake<", "fires 2 times <"),
        ("pass(50)<", ">never fires<"),
        ("deliver(3)<", "fires 1 time <"),
        ("spoil<", "not listed"),
    ];
    assert_eq!(entries.len(), expected.len());
    for (entry, (title, count)) in entries.iter().zip(expected) {
        assert!(entry.starts_with(title) && entry.contains(count), "{entry}");
    }
    assert_eq!(entries[3].matches(">Bun<").count(), 3);
}

#[test]
fn a_picture_of_a_rule_says_which_value_it_assumed() {
    let folder = Folder::with(&[("m.big", BAKERY)]);
    folder.run(&["draw", "m.big", "deliver", "-o", "d.svg"]).expect(0);
    assert!(folder.read("d.svg").contains(">deliver(k), drawn for k = 2<"));
}

#[test]
fn after_a_limit_the_report_speaks_only_of_the_explored_part() {
    let html = report(BAKERY, &["--max-states", "2"], 3);
    assert!(rule_entries(&html)[3].contains(">never fires in the explored part<") && !html.contains(">never fires<"));
}

#[test]
fn the_report_of_a_sweep_names_the_run_that_it_draws_and_counts_once() {
    let html = report(BAKERY, &["-c", "heat=3,4,5"], 0);
    assert!(
        html.contains("initial bigraph of the run with heat = 3.") && html.contains("those of the run with heat = 3.")
    );
    let bake = rule_entries(&html)[1];
    assert!(bake.contains("fires 2 times") && bake.contains(">heat</text>") && bake.contains(">= 3</text>"), "{bake}");
}

#[test]
fn the_report_has_what_the_terminal_says_of_the_properties() {
    let properties = "const int late = 2 + 5; filter(print, count(big(Dough)), big(Hour(1)) & big(Dough)); P=? [ F<=late big(Hour(9)) ]";
    let html = report(BAKERY, &["-e", properties], 0);
    for text in ["late = 7", "the values in 1 state", "state 1: 1", "warning [never-holds]"] {
        assert!(html.contains(text), "{text}");
    }
}

#[test]
fn each_failed_row_of_a_sweep_links_to_the_path_of_its_own_run() {
    let html = report(BAKERY, &["-e", r#"A [ G !"deadlock" ]"#, "-c", "batch=1,2"], 1);
    for (number, batch, steps) in [(1, 1, 3), (2, 2, 4)] {
        assert!(html.contains(&format!("<a href=\"#path-{number}\">counterexample of {steps} steps</a>")));
        let section = html.split(&format!("id=\"path-{number}\"")).nth(1).unwrap().lines().next().unwrap();
        assert!(section.contains(&format!("(batch = {batch}): counterexample of {steps} steps")), "{section}");
    }
}

#[test]
fn the_report_keeps_markup_as_text_and_loads_nothing() {
    let model = r#"atomic fun ctrl N(s) = 0; fun react r(s) = N(s) --> N("<img>!"); big start = N(who);
        begin brs string s = {"<img>", "<img>?"}; init start; rules = [{r(s)}]; end"#;
    let properties = r#""<img>": A [ G !big(N("<img>!")) ]; E [ F big(N("<img>>")) ]"#;
    let html = report(model, &["-e", properties, "-c", r#"who="<img>","<img>?""#], 1);
    assert!(html.contains("r(&quot;&lt;img&gt;?&quot;)"));
    assert!(["<img", "src=", "url(", "@import"].iter().all(|text| !html.contains(text)));
    assert_eq!(html.matches("href=").count(), html.matches("href=\"#").count());
}

#[test]
fn a_point_with_an_error_has_its_row_in_the_order_of_the_sweep() {
    let html = report(BAKERY, &["-e", r#"P=? [ F "deadlock" ]"#, "-c", "heat=1,-1,2"], 2);
    let table = html.split("<table").nth(1).unwrap().split("</table>").next().unwrap();
    let rows: Vec<_> = table.split("<tr><td").skip(1).collect();
    assert_eq!(rows.len(), 3);
    for (row, (heat, value)) in rows.iter().zip([("1", ">1<"), ("-1", ">error<"), ("2", ">1<")]) {
        assert!(row.contains(&format!(">heat = {heat}<")) && row.contains(value), "{row}");
    }
    assert!(rows[1].contains("error at m.big:") && html.contains(">1 error<"));
}

#[test]
fn the_report_of_a_trace_names_the_entry_at_fault() {
    let properties = bigcheck::Properties::new().text("A [ G !big(Bun) ]");
    let study = bigcheck::Study::new(bigcheck::Model::from_text(BAKERY), properties);
    let html = study.check_trace_text("Sack; Sack | Dough; Bun | Dough;", false).unwrap().html(None);
    assert!(html.contains("fails at entry 3") && html.contains("<dt>entries of the trace</dt><dd>3<"));
}

const COURIER: &str = r#"
float p_slip = 0.25;
clock x;
atomic fun ctrl Courier(charge) = 0; atomic fun ctrl Parcel(weight) = 0; atomic ctrl Done = 0;
react carry = Courier(?c) | Parcel(?w)
  -[1 - p_slip, x := 0]-> Courier(c - w) | Done
  -[p_slip]-> Courier(c - 1) | Parcel(w)
  if c >= # it must get there
     w, x >= 1, !Done in ctx;
react rest = Courier(_) | Done -[1]-> Courier(0) if x by 2;
big weak = Courier(?c) where c < 2;
fun invariant prompt(n) = Parcel(?w) where w > 2 => x <= n;
big start = Courier(1) | Parcel(1) | Parcel(0);
begin abrs init start; rules = [{carry, rest}]; actions = [each go = {carry}, stop = {rest}]; invariants = {prompt(1)}; end
"#;

#[track_caller]
fn assert_texts(markup: &str, texts: &[(&str, usize)]) {
    for &(text, count) in texts {
        let escaped = text.replace('<', "&lt;").replace('>', "&gt;");
        assert_eq!(markup.matches(&format!(">{escaped}</text>")).count(), count, "{text}");
    }
}

#[test]
fn rules_patterns_and_invariants_are_drawn_as_they_are_written() {
    let folder = Folder::with(&[("m.big", COURIER)]);
    folder.run(&["draw", "m.big", "-o", "."]).expect(0);
    let sides = [("Courier(?c)", 1), ("Courier(c - w)", 1), ("Courier(c - 1)", 1), ("Parcel(?w)", 1), ("Parcel(w)", 1)];
    assert_texts(&folder.read("carry.svg"), &sides);
    let arrows =
        [("1 - p_slip", 1), ("= 0.75", 1), ("x := 0", 1), ("p_slip", 1), ("if c >= w, x >= 1, !Done in ctx", 1)];
    assert_texts(&folder.read("carry.svg"), &arrows);
    assert_texts(&folder.read("rest.svg"), &[("Courier(_)", 1), ("= 1", 0), ("if x by 2", 1)]);
    assert_texts(&folder.read("weak.svg"), &[("Courier(?c)", 1), ("where c < 2", 1), ("weak", 1)]);
    assert_texts(
        &folder.read("prompt.svg"),
        &[("Parcel(?w)", 1), ("where w > 2", 1), ("=> x <= n", 1), ("prompt(n)", 1)],
    );
    assert_texts(&folder.read("init.svg"), &[("clocks", 1), ("x = 0", 1), ("0", 0)]);
}

#[test]
fn a_transition_system_has_its_clocks_ticks_and_each_choice() {
    let folder = Folder::with(&[("m.big", COURIER)]);
    folder.run(&["export", "m.big", "-o", "s.svg"]).expect(0);
    let svg = folder.read("s.svg");
    for text in ["x = 3+", "tick", "[go #2] 0.75", "carry(c = 1, w = 0)"] {
        assert!(svg.contains(&format!(">{text}</text>")), "{text}");
    }
    assert_eq!(svg.matches("pencil dashed").count(), svg.matches(">tick<").count());
}

#[test]
fn the_report_of_a_timed_model_has_its_ticks_branches_and_invariants() {
    let html = report(COURIER, &["-e", "A [ G !big(Done) ]", "--show", "sum(w for Parcel(?w))"], 1);
    assert!(html.contains("Step 1: tick, to state 1") && html.contains("Here sum(w for Parcel(?w)) = 1."));
    let entries = rule_entries(&html);
    assert_eq!(
        entries.iter().map(|entry| entry.split('<').next().unwrap()).collect::<Vec<_>>(),
        ["carry", "rest", "prompt(1)"]
    );
    assert_texts(entries[0], &[("Courier(?c)", 1), ("1 - p_slip", 1), ("p_slip", 1)]);
    assert_texts(entries[2], &[("=> x <= 1", 1)]);
}

const CROSSING: &str = r#"
float risk = 0.5;
atomic ctrl Bank = 0; atomic ctrl Across = 0; atomic ctrl Lost = 0;
react swim = Bank -[1 - risk]-> Across -[risk]-> Lost;
react sail = Bank -[1]-> Across;
big start = Bank;
begin abrs init start; rules = [{swim, sail}]; actions = [by_arm[1] = {swim}, by_ferry[4] = {sail}]; end
"#;

#[test]
fn a_front_is_plotted_with_or_without_a_sweep() {
    let (folder, front) = (Folder::with(&[("m.big", CROSSING)]), "multi(Pmax=? [ F big(Across) ], Rmin=? [ C ])");
    folder.run(&["m.big", "-e", front, "--plot", "one.svg", "--html", "r.html"]).expect(0);
    assert_texts(&folder.read("one.svg"), &[("Pmax=? [ F big(Across) ]", 1), ("Rmin=? [ C ]", 1), ("states", 0)]);
    assert_eq!(folder.read("one.svg").matches("<circle").count(), 2);
    assert!(
        folder.read("r.html").contains("Down and to the right is better") && folder.read("r.html").contains("(1, 4)")
    );
    folder
        .run(&["m.big", "-e", front, "-e", "Pmin=? [ F big(Across) ]", "-c", "risk=0.2,0.6", "--plot", "two.svg"])
        .expect(0);
    assert_texts(&folder.read("two.svg"), &[("risk = 0.2", 1), ("risk = 0.6", 1), ("risk", 1)]);
}

#[test]
fn a_decision_tree_is_also_in_the_report() {
    let html = report(CROSSING, &["-e", "Pmax=? [ F big(Across) ]", "--show", "big(Bank)", "--tree", "t.svg"], 0);
    assert_texts(html.split("id=\"trees\"").nth(1).unwrap().split("</figure>").next().unwrap(), &[("by_ferry", 1)]);
}
