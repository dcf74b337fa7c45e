//! Reading model files, good and bad.

use vi_models::{Model, ModelFile};

const OLIGOPOLY: &str = r#"model = "oligopoly"
[[market]]
name = "north"
demand = "linear"
intercept = 40
slope = 0.5
[[market]]
name = "süd"
demand = "isoelastic"
scale = 1_000
elasticity = 2
[[firm]]
name = "acme"
unit_cost = 2
cost_slope = 0.5
[[firm]]
name = "bolt"
unit_cost = { north = 3 }
capacity = 8
[[limit]]
name = "smoke"
use = { acme = 2 }
at_most = 90
"#;

const ECONOMY: &str = r#"model = "economy"
goods = [
  "bread",
  "flour",
]
numeraire = "flour"
[[consumer]]
name = "ann"
endowment = { flour = 4 }
weights = { bread = 1 }
[[activity]]
name = "baking"
net_output = { bread = 1, flour = -2 }
"#;

#[track_caller]
fn refused(text: &str, (from, to): (&str, &str), line: usize, words: &str) {
    assert!(text.contains(from));
    let error = ModelFile::parse(text.replacen(from, to, 1), "m.toml").unwrap_err().to_string();
    assert!(error.starts_with(&format!("m.toml:{line}: ")) && error.contains(words), "{error}");
}

#[test]
fn faults_in_an_oligopoly_are_placed_and_named() {
    let refused = |change, line, words| refused(OLIGOPOLY, change, line, words);
    refused(("model =", "modle ="), 1, "did you mean `model`");
    refused(("\"oligopoly\"", "\"oligopol\""), 1, "did you mean `oligopoly`");
    refused(("[[limit]]", "[[limits]]"), 20, "did you mean `limit`");
    refused(("cost_slope", "cost_slop"), 15, "did you mean `cost_slope`");
    refused(("slope = 0.5", "scale = 0.5"), 6, "unknown key `scale` in market \"north\"");
    refused(("slope = 0.5\n", ""), 2, "market \"north\" has no `slope`");
    refused(("\"linear\"", "\"lienar\""), 4, "did you mean `linear`");
    refused(("{ north = 3 }", "{ nort = 3 }"), 18, "did you mean `north`");
    refused(("{ north = 3 }", "{}"), 18, "names no market");
    refused(("{ acme = 2 }", "{ Acme = 2 }"), 22, "did you mean `acme`");
    refused(("\"bolt\"", "\"acme\""), 17, "firm \"acme\" is defined twice");
    refused(("\"bolt\"", "\"\""), 17, "empty name");
    refused(("= 40", "= \"40\""), 5, "must be a number");
    refused(("= 40", "= nan"), 5, "is NaN");
    refused(("= 0.5", "= 0,5"), 6, "decimal point");
    refused(("= 0.5", "= -0.5"), 6, "not negative");
    refused(("elasticity = 2", "elasticity = 0"), 11, "positive");
    refused(("capacity = 8", "capacity = -8"), 19, "`capacity` in firm \"bolt\" is -8");
    refused(("capacity = 8", "capacity = 8e999"), 19, "too large");
    refused(("capacity = 8", "capacity = 8\ncapacity = 9"), 20, "duplicate");
    refused(("at_most = 90", "at_most = -1"), 23, "feasible set is empty");
    refused(("unit_cost = 2", "unit_cost = { north = 2 }"), 7, "no firm that can sell there");
    refused(("[[limit]]", "[limit]"), 20, "[[limit]]");
}

#[test]
fn faults_in_an_economy_are_placed_and_named() {
    let refused = |change, line, words| refused(ECONOMY, change, line, words);
    refused(("\"flour\",", "\"bread\","), 4, "good \"bread\" is defined twice");
    refused(("= \"flour\"", "= \"flower\""), 6, "did you mean `flour`");
    refused(("flour = 4", "flour = -4"), 9, "`flour` in `endowment` in consumer \"ann\" is -4");
    refused(("flour = 4", "flour = 0"), 7, "nobody who owns");
    refused(("{ bread = 1 }", "{ bread = 0 }"), 10, "wants nothing");
    refused(("bread = 1, ", ""), 10, "no activity makes it");
    refused(("flour = -2", "flour = -inf"), 13, "finite");
    refused(("name = \"ann\"", "name = \"ann\"\nelasticity = -1"), 9, "not negative");
}

#[test]
fn no_truncation_panics_and_deep_nesting_is_refused() {
    for text in [OLIGOPOLY, ECONOMY] {
        let refusals =
            text.char_indices().filter(|&(end, _)| ModelFile::parse(&text[..end], "m").is_err()).count();
        assert!(refusals > text.len() / 2);
    }
    assert!(ModelFile::parse(format!("goods = {}", "[".repeat(1_000_000)), "m").is_err());
}

#[test]
fn an_oligopolys_outcome_follows_its_formulas() {
    let file = ModelFile::parse(OLIGOPOLY, "m").unwrap();
    let Model::Oligopoly(model) = file.model() else { panic!() };
    let outcome = model.outcome(&[6.0, 10.0, 4.0, 0.25]).unwrap();
    assert_eq!(outcome.markets.iter().map(|market| market.price).collect::<Vec<_>>(), [35.0, 10.0]);
    // acme: 6·35 + 10·10 − 2·16 − 0.5·16²/2. bolt: 4·(35 − 3).
    assert_eq!(outcome.firms.iter().map(|firm| firm.profit).collect::<Vec<_>>(), [214.0, 128.0]);
    assert_eq!((outcome.limits[0].used, outcome.limits[0].price), (32.0, 0.25));
    assert_eq!(outcome.firms[1].sales, [("north", 4.0)]);
    assert!(model.outcome(&[1.0]).is_err());
}

#[test]
fn an_economys_outcome_keeps_the_order_of_its_goods() {
    let file = ModelFile::parse(ECONOMY, "m").unwrap();
    let Model::Economy(model) = file.model() else { panic!() };
    // Flour is owned, so its price comes first.
    let equilibrium = [1.0, 2.0, 2.0];
    assert_eq!(model.problem().unwrap().residual(&equilibrium), Ok(0.0));
    let outcome = model.outcome(&equilibrium).unwrap();
    assert_eq!(
        outcome.goods.iter().map(|good| (good.name, good.price, good.demand)).collect::<Vec<_>>(),
        [("bread", 2.0, 2.0), ("flour", 1.0, 4.0)]
    );
}

#[test]
fn common_encodings_give_the_same_model() {
    let windows = OLIGOPOLY.replace('\n', "\r\n");
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{windows}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let variants = [
        format!("\u{feff}{windows}").into_bytes(),
        windows.chars().map(|c| c as u8).collect(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ];
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("encoded.toml");
    for (index, bytes) in variants.into_iter().enumerate() {
        std::fs::write(&path, bytes).unwrap();
        assert_eq!(ModelFile::read(&path).unwrap().warnings().len(), usize::from(index == 1));
        assert_eq!(
            format!("{:?}", ModelFile::read(&path).unwrap().model()),
            format!("{:?}", ModelFile::parse(OLIGOPOLY, "m").unwrap().model())
        );
    }
}
