//! Calibrated economies from the command.

use serde_json::Value;

use crate::{assert_near, json, visolve, written};

const REFORM: &str = "examples/cge/tax_reform.toml";

/// Labour makes bread in an old sector, or in an idle new one that needs land too. Land is free at the benchmark.
const BAKERY: &str = r#"model = "cge"
goods = ["bread", "labour", "land"]
numeraire = "labour"
start = { new = 0, land = 0 }
[parameters]
need = 120
acres = 5
t = 0
[[sector]]
name = "old"
inputs = { good = "labour", quantity = 100 }
outputs = { good = "bread", quantity = 100, tax = { town = "t" } }
[[sector]]
name = "new"
inputs.elasticity = 0
inputs.of = [{ good = "labour", quantity = "need" }, { good = "land", quantity = 10 }]
outputs = { good = "bread", quantity = 100 }
[[consumer]]
name = "town"
endowment = { labour = 100, land = "acres" }
demand = { good = "bread", quantity = 100 }
[[scenario]]
name = "progress"
set = { need = 80 }
"#;

fn solved(file: &str, options: &[&str]) -> Value {
    let (status, result) = json(file, options);
    assert_eq!(status, 0, "{result}");
    result
}

fn example(name: &str) -> String {
    std::fs::read_to_string(format!("{}/examples/cge/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The example with its table in this text, and with some of its own text replaced.
fn reform(name: &str, table: impl AsRef<[u8]>, old: &str, new: &str) -> String {
    written(&format!("{name}.csv"), table);
    written(
        &format!("{name}.toml"),
        example("tax_reform.toml").replace("accounts.csv", &format!("{name}.csv")).replace(old, new),
    )
}

#[test]
fn idle_sectors_start_up_others_shut_down_and_goods_become_free() {
    let file = written("bakery.toml", BAKERY);
    assert_eq!(visolve(&["solve", &file]).2, "");
    // With little land, both sectors run and land earns the saving. With much, the old one closes and land is free.
    for (acres, old, new, land, bread) in [("5", 0.6, 0.5, 2.0, 1.0), ("50", 0.0, 1.25, 0.0, 0.8)] {
        let result = solved(&file, &["--scenario", "progress", "--set", &format!("acres={acres}")]);
        assert_near(&result["activity_levels"]["old"], old, 1e-8);
        assert_near(&result["activity_levels"]["new"], new, 1e-8);
        assert_near(&result["prices"]["land"], land, 1e-8);
        assert_near(&result["prices"]["bread"], bread, 1e-8);
        assert_near(&result["equivalent_variation"]["town"], 100.0 * (old + new - 1.0), 1e-6);
    }
    let free = written("free.toml", BAKERY.replace(r#"numeraire = "labour""#, r#"numeraire = "land""#));
    let (status, result) = json(&free, &["--scenario", "progress", "--set", "acres=50"]);
    assert!(status == 1 && result["advice"].as_str().unwrap().contains("land is 0 there"), "{result}");
}

#[test]
fn an_index_is_smooth_in_its_elasticity_through_one() {
    let at = |sigma: f64| {
        solved(
            REFORM,
            &[
                "--scenario",
                "abolished",
                "--sensitivities=sigma",
                "--tol",
                "1e-13",
                "--set",
                &format!("sigma={sigma}"),
            ],
        )
    };
    let at_one = at(1.0);
    let (rent, slope) = (
        at_one["prices"]["capital"].as_f64().unwrap(),
        at_one["sensitivities"]["sigma"]["prices.capital"].as_f64().unwrap(),
    );
    assert!(slope.abs() > 1e-3);
    for change in [1e-15, -1e-12, 1e-9, -1e-6, 1e-4, 0.00999, -0.01001] {
        assert_near(
            &at(1.0 + change)["prices"]["capital"],
            rent + slope * change,
            1e-12 + 0.1 * change * change,
        );
    }
}

#[test]
fn real_results_do_not_depend_on_the_numeraire() {
    let first = solved(REFORM, &["--scenario", "abolished"]);
    for (closure, group, name, value) in [
        ("", "prices", "goods", 1.0),
        ("fix = { food = 3 }", "prices", "food", 3.0),
        ("fix = { owners = 1e6 }", "incomes", "owners", 1e6),
    ] {
        // A side condition that is not proved homogeneous has the numeraire fixed in the solve.
        for condition in ["government - ", "exp(log(government)) - "] {
            let file =
                reform("numeraire", example("accounts.csv"), "\"government - ", &format!("\"{condition}"));
            let text = std::fs::read_to_string(file).unwrap().replace("numeraire = \"labour\"", "") + closure;
            let other = solved(&written("numeraire.toml", text), &["--scenario", "abolished"]);
            assert!(other["numeraire"] == name && other[group][name] == value, "{other}");
            for group in ["activity_levels", "welfare", "equivalent_variation", "auxiliaries"] {
                let results = first[group].as_object().unwrap();
                results.iter().for_each(|(name, value)| {
                    assert_near(&other[group][name], value.as_f64().unwrap(), 1e-6)
                });
            }
        }
    }
}

#[test]
fn a_point_that_breaks_walras_law_is_not_solved() {
    for (closure, words) in [
        ("fix = { labour = 1, bread = 0.9 }", "More than one price"),
        ("fix = { new = 0.1 }", "profit or loss goes to nobody"),
    ] {
        let (status, result) =
            json(&written("leak.toml", format!("{BAKERY}{closure}")), &["--scenario", "progress"]);
        assert!(status == 1 && result["advice"].as_str().unwrap().contains(words), "{result}");
    }
}

#[test]
fn all_scenarios_stand_side_by_side() {
    let (csv, plot) = (written("reform.csv", ""), written("reform.svg", ""));
    let (status, stdout, stderr) = visolve(&["solve", REFORM, "--csv", &csv, "--plot", &plot]);
    assert!(status == 0 && stderr.is_empty(), "{stderr}");
    let welfare = stdout.split("\n\n").find(|table| table.starts_with("Welfare")).unwrap();
    assert!(include_str!("../../docs/cge.md").contains(welfare), "{welfare}");
    assert!(std::fs::read_to_string(plot).unwrap().contains("abolished"));

    let (all, text) = (solved(REFORM, &[]), std::fs::read_to_string(csv).unwrap());
    let rows: Vec<Vec<&str>> = text.lines().skip(1).map(|line| line.split(',').collect()).collect();
    assert_eq!(rows.len(), 3 * 19);
    for row in rows.iter().filter(|row| row[0] != "benchmark") {
        assert_near(&all["scenarios"][row[0]][row[2]][row[3]], row[4].parse().unwrap(), 1e-12);
    }
    // The government's purchases are kept, and the tax on consumption pays for what the tax on labour does not.
    let (result, number) = (&all["scenarios"]["abolished"], |value: &Value| value.as_f64().unwrap());
    assert_near(
        &result["tax_revenue"]["government"],
        4.0 * number(&result["prices"]["food"]) + 31.0 * number(&result["prices"]["goods"]),
        1e-7,
    );
    assert_near(
        &result["equivalent_variation"]["owners"],
        0.8 * number(&result["percent_changes"]["welfare"]["owners"]),
        1e-9,
    );
}

#[test]
fn studies_work_on_a_scenario() {
    let first = solved(REFORM, &["--scenario", "halved", "--sensitivities=kept"]);
    assert_eq!(
        solved(REFORM, &["--scenario", "halved", "--start", &written("halved.json", first.to_string())])["iterations"],
        0
    );
    let (_, stdout, _) =
        visolve(&["sweep", REFORM, "kept=0.4999,0.5001", "--scenario", "halved", "--json", "--tol", "1e-13"]);
    let runs = &serde_json::from_str::<Value>(&stdout).unwrap()["runs"];
    for (name, derivative) in first["sensitivities"]["kept"].as_object().unwrap() {
        let [below, above] = [0, 1].map(|k| runs[k]["quantities"][name].as_f64().unwrap());
        assert_near(derivative, (above - below) / 2e-4, 1e-5);
    }
}

#[test]
fn accounts_that_do_not_balance_are_named_with_their_entries() {
    let file = written("short.toml", BAKERY.replace("labour = 100, land", "labour = 90, land"));
    let stderr = visolve(&["solve", &file]).2;
    for words in [
        r#"short.toml:2: good "labour" does not balance at the benchmark: demand exceeds supply by 10 (old -100, town +90)"#,
        r#"consumer "town" does not balance at the benchmark: spending exceeds income by 10 (demand -100, labour +90)"#,
    ] {
        assert!(stderr.contains(words), "{stderr}");
    }
    // Changes are measured from the solution with no scenario.
    assert_near(&solved(&file, &[])["scenarios"]["progress"]["equivalent_variation"]["town"], 10.0, 1e-6);

    let stderr = visolve(&["solve", &written("taxed.toml", BAKERY.replace("t = 0", "t = 0.1"))]).2;
    assert!(
        stderr.contains("cost exceeds revenue by 10 (labour -100, bread +100, tax to town -10)"),
        "{stderr}"
    );
    let stderr =
        visolve(&["solve", &written("salt.toml", BAKERY.replace(r#""land"]"#, r#""land", "salt"]"#))]).2;
    assert!(stderr.contains(r#"good "salt" is one that nobody supplies or wants"#), "{stderr}");
    let stderr = visolve(&[
        "solve",
        &reform("typo", example("accounts.csv").replace("labour,40", "labour,41"), "", ""),
    ])
    .2;
    assert!(
        stderr.contains(
            r#"typo.csv:6: account "labour" does not balance by 1: its row has 111 (factory +70, farm +41)"#
        ),
        "{stderr}"
    );
}

#[test]
fn mistakes_get_their_places() {
    for (old, new, words) in [
        (
            "quantity = 10 }",
            "quantity = -10 }",
            r#":16: `quantity` in leaf "land" of `inputs` in sector "new" is -10"#,
        ),
        ("elasticity = 0", "elasticity = -1", ":15: `elasticity` in `inputs` in sector \"new\" is -1"),
        ("need = 80", "need = -1", r#":16: in scenario "progress", `quantity` in leaf "labour""#),
        ("need = 80", "t = 1.5", "has the rate 1.5, which makes the price negative"),
        (
            "need = 80",
            "nead = 80",
            ":24: `nead` in `set` in scenario \"progress\" is not a parameter; did you mean `need`?",
        ),
        (r#"good = "land""#, r#"good = "lnd""#, "is not a good; did you mean `land`?"),
        ("{ town = ", "{ twon = ", ":12: `twon` in `tax` in leaf \"bread\""),
        (r#""need" }"#, r#""need*old" }"#, "`old` varies"),
        (r#", quantity = 10 }"#, " }", "has no `quantity`: the model has no `table`"),
        ("[parameters]", "table = 'absent.csv'\n[parameters]", ":5: `table` is missing"),
        (
            r#"outputs = { good = "bread""#,
            r#"outputs = { good = "land""#,
            r#"good "bread" is wanted by consumer "town", but nobody supplies it"#,
        ),
    ] {
        let (status, _, stderr) = visolve(&["solve", &written("mistake.toml", BAKERY.replace(old, new))]);
        assert!(status == 2 && stderr.contains(words), "{new}: {stderr}");
    }
    assert!(visolve(&["solve", REFORM, "--scenario", "halve"]).2.contains("did you mean `halved`?"));
}

/// The example's table with each number multiplied by 500.5 and written by `spelt`, and with totals.
fn respelt(delimiter: &str, spelt: impl Fn(f64) -> String) -> String {
    let text = example("accounts.csv");
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let numbers =
        |row: &[&str]| Vec::from_iter(row[1..].iter().map(|cell| 500.5 * cell.parse().unwrap_or(0.0)));
    let line = |label: &str, numbers: Vec<f64>| {
        let cells = numbers.iter().copied().chain([numbers.iter().sum()]).map(&spelt);
        Vec::from_iter([label.to_owned()].into_iter().chain(cells)).join(delimiter) + "\r\n"
    };
    let totals =
        (0..rows.len() - 1).map(|column| rows[1..].iter().map(|row| numbers(row)[column]).sum()).collect();
    let body: String = rows[1..].iter().map(|row| line(row[0], numbers(row))).collect();
    format!("{}{delimiter}Total\r\n{body}{}", rows[0].join(delimiter), line("All uses", totals))
}

fn grouped(value: f64, thousands: &str, decimal: &str) -> String {
    match value {
        0.0 => "-".to_owned(),
        _ => format!(
            "{}{thousands}{}",
            (value / 1000.0).floor(),
            format!("{:05.1}", value % 1000.0).replace('.', decimal)
        ),
    }
}

#[test]
fn a_table_as_people_save_it_gives_the_same_result() {
    let first = solved(REFORM, &["--scenario", "abolished"]);
    let signed = ",farm,factory,workers,owners,government
food,90,-20,-50,-16,-4\ngoods,-15,170,-60,-64,-31\nlabour,-40,-70,100,10,\ncapital,-30,-50,10,70,
labour tax,-2,-10,,,12\ncapital tax,-3,-20,,,23\n";
    for table in [
        format!(
            "\u{feff}Accounts for 2020\r\n\r\n{}\r\nSource: invented\r\n",
            respelt(",", |value| format!("\"{}\"", grouped(value, ",", ".")))
        ),
        format!("sep=;\n{}", respelt(";", |value| grouped(value, ".", ","))),
        respelt(",", |value| format!("{value}")).replacen(",", "", 1) + "Source: invented,2020\n",
        respelt("\t", |value| grouped(value, "\u{a0}", ",")),
    ] {
        let file = reform("saved", &table, "", "");
        assert_eq!(visolve(&["solve", &file]).2, "", "{table}");
        let other = solved(&file, &["--scenario", "abolished"]);
        assert_near(&other["incomes"]["owners"], 500.5 * first["incomes"]["owners"].as_f64().unwrap(), 1e-4);
    }
    // A signed table has net flows, so a sector's use of its own good drops out.
    let file = reform(
        "signed",
        signed,
        "- table[food,government]*food - table",
        "+ table[food,government]*food + table",
    );
    let net = std::fs::read_to_string(file).unwrap().replacen("  \"food\",\n", "", 1).replacen(
        "\"food\",\n  \"goods\",",
        "\"food\",",
        1,
    );
    assert_near(
        &solved(&written("signed.toml", net), &["--scenario", "abolished"])["welfare"]["owners"],
        first["welfare"]["owners"].as_f64().unwrap(),
        1e-9,
    );
}

#[test]
fn a_doubtful_cell_is_named() {
    let table = example("accounts.csv");
    let thousands =
        respelt(
            ";",
            |value| if value == 0.0 { String::new() } else { format!("{},000", (value / 500.5).round()) },
        );
    for (table, words) in [
        (table.replace("food,10,", "food,n/a,"), r#":4: cell B4 (row "food", column "farm") has "n/a""#),
        (table.replace("food,10,", "food,1,000,"), "cell M4 is beyond the last heading"),
        (
            table.replace("food,10,", "food,-10,"),
            r#"negative quantity -10, from cell B4 (row "food", column "farm") of doubtful.csv"#,
        ),
        (table.replace("\nowners", "\nworkers"), r#"cell A11 repeats the label "workers""#),
        (table.replace("\nowners", "\nowner"), "did you mean `owners`?"),
        (table.replace("\nowners", "\n"), "its row has no label"),
        (thousands[..thousands.rfind(';').unwrap() + 1].to_owned(), "may part decimals or thousands"),
    ] {
        let (status, _, stderr) = visolve(&["solve", &reform("doubtful", &table, "", "")]);
        assert!(status == 2 && stderr.contains(words), "{stderr}{table}");
    }
}

#[test]
fn derivatives_follow_formulas_in_exponents_and_in_scenarios() {
    let closure = "set = { need = 'need - 40', acres = 'a*5' }\nfix = { town = 'money', markup = 'a/50' }
        [[auxiliary]]\nname = 'markup'\ncondition = '1'";
    let model = BAKERY
        .replace("set = { need = 80 }", closure)
        .replace("t = 0\n", "t = 0\na = 1\nmoney = 300\n")
        .replace(r#"town = "t""#, r#"town = "markup""#);
    for model in [model.replace("labour = 100, land", "labour = '100*labour^t', land"), model] {
        let (file, options) = (written("formulas.toml", model), ["--scenario", "progress", "--tol", "1e-12"]);
        let first = solved(&file, &[&options[..], &["--sensitivities"]].concat());
        assert!(first["auxiliaries"]["markup"] == 0.02 && first["incomes"]["town"] == 300.0, "{first}");
        for (name, value) in [("a", 1.0), ("money", 300.0), ("t", 0.0)] {
            let [below, above] = [-1e-5, 1e-5].map(|shift| {
                solved(&file, &[&options[..], &["--set", &format!("{name}={}", value + shift)]].concat())
            });
            for (key, derivative) in first["sensitivities"][name].as_object().unwrap() {
                let at =
                    |answer: &Value| key.split('.').fold(answer, |value, key| &value[key]).as_f64().unwrap();
                assert_near(derivative, (at(&above) - at(&below)) / 2e-5, 1e-4);
            }
        }
    }
}

#[test]
fn a_nest_with_no_value_has_no_derivative_in_its_quantities() {
    let empty = r#"[{ elasticity = 2, of = [{ good = "land", quantity = "t" }, { good = "labour", quantity = "t" }] }, { good"#;
    let file = written("empty.toml", BAKERY.replace("[{ good", empty));
    let found = &solved(&file, &["--scenario", "progress", "--sensitivities"])["sensitivities"];
    assert!(found["t"].is_null() && found["acres"].is_object(), "{found}");
}
