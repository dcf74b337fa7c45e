//! The quirks of TNTP files, each as a change to a small clean file.

use visolve::network::tntp::{self, Capacity, NetFile};
use visolve::network::{Demand, Link, Network, city};

use crate::{assert_close, plain, solved, written};

const NET: &str = "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 3\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 3\n<END OF METADATA>\n\n\
    ~\ttail\thead\tcapacity\tlength\ttime\tb\tpower\tspeed\ttoll\ttype\t;\n\
    \t1\t3\t1500\t2\t4\t0.15\t4.5\t50\t7\t1\t;\n\t3\t2\t900\t0\t3\t0.15\t4\t50\t0\t0\t;\n\t1\t2\t800\t5\t9\t0.15\t4\t50\t0\t1\t;\n";

const TRIPS: &str = "<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 2502.5\n<END OF METADATA>\n\nOrigin 1\n2 : 2000.0; 3 : 500;\n\nOrigin 3\n2 : 2.5;\n";

/// A change to a file: a name, and text to replace everywhere.
type Quirk<'a> = (&'a str, &'a [(&'a str, &'a str)]);

fn changed(clean: &str, (name, changes): Quirk) -> std::path::PathBuf {
    let text = changes.iter().fold(clean.to_owned(), |text, (from, to)| {
        assert!(text.contains(from), "{name}");
        text.replace(from, to)
    });
    written(&format!("{name}.tntp"), &text)
}

fn net(quirk: Quirk) -> tntp::Read<NetFile> {
    tntp::read_net(changed(NET, quirk), None)
}

fn clean_network() -> Network {
    let first = Link::new(4.0, 1500.0).with_delay(0.15, 4.5).with_length(2.0).with_toll(7.0);
    Network::new([
        (1, 3, first),
        (3, 2, Link::new(3.0, 900.0).giving_way()),
        (1, 2, Link::new(9.0, 800.0).with_length(5.0)),
    ])
    .unwrap()
    .with_centroids([1, 2])
}

#[test]
fn harmless_quirks_of_network_files() {
    let quirks: [Quirk; 13] = [
        ("clean", &[]),
        ("crlf", &[("\n", "\r\n")]),
        ("byte-order mark", &[("<NUMBER OF ZONES>", "\u{feff}<NUMBER OF ZONES>")]),
        ("tabs and spaces", &[("\t", " \t  ")]),
        ("no leading tab", &[("\n\t", "\n")]),
        ("semicolon touches", &[("\t;", ";")]),
        ("no semicolons", &[("\t;", "")]),
        ("exponents", &[("1500", "1.5e+003"), ("900\t0", "900\t0.00000000000000000000E+00")]),
        (
            "tags with tabs",
            &[("> ", ">\t\t"), (" LINKS>\t\t3", " LINKS>\t3\t\t\t"), ("<END", "<EMPTY>\t\n<END")],
        ),
        ("extra tags", &[("<END", "<ORIGINAL HEADER>~ Init node\tCapacity ;\n<SCENARIO> \"Build\"\n<END")]),
        ("text after the metadata", &[("METADATA>", "METADATA> ~\tInit node\t;\t.")]),
        ("unnamed last column", &[("\ttype", "")]),
        (
            "untouched nodes and comments",
            &[("NODES> 3", "NODES> 4000000000"), ("\t1\t2\t800", "~ a bypass\n\t1\t2\t800")],
        ),
    ];
    for quirk in quirks {
        let (file, warnings) = net(quirk).unwrap();
        assert!(
            file.network == clean_network() && warnings.is_empty() && file.without_tolls.is_none(),
            "{}",
            quirk.0
        );
    }
}

#[test]
fn faults_of_network_files_name_the_line_and_the_cause() {
    let faults: [(Quirk, usize, &str); 11] = [
        (("empty field", &[("900\t0\t3", "900\t0\t")]), 9, "a field is empty"),
        (("zero capacity", &[("900", "0")]), 9, "the capacity is 0"),
        (("negative capacity", &[("900", "-900")]), 9, "the capacity is -900"),
        (("nan", &[("\t4.5", "\tNaN")]), 8, "not a number"),
        (("decimal comma", &[("4.5", "4,5")]), 8, "decimal point"),
        (("fractional node", &[("\t3\t2\t", "\t3.5\t2\t")]), 9, "whole number"),
        (("too few links", &[("LINKS> 3", "LINKS> 4000000000")]), 4, "the file has 3"),
        (("too many nodes", &[("NODES> 3", "NODES> 2")]), 2, "the links touch 3"),
        (("cut in a row", &[("\t0.15\t4\t50\t0\t1\t;\n", "\t0.1")]), 10, "cut short"),
        (
            (
                "capacity per lane",
                &[("capacity", "capacity (veh/h/lane)"), ("toll\ttype", "critical_speed\tlanes")],
            ),
            7,
            "per lane",
        ),
        (("tag twice", &[("<END", "<FIRST THRU NODE> 1\n<END")]), 5, "twice"),
    ];
    for (quirk, line, cause) in faults {
        let error = net(quirk).unwrap_err();
        assert!(error.line == Some(line) && error.message.contains(cause), "{}: {error}", quirk.0);
    }
    assert!(
        tntp::read_net(written("swapped.tntp", TRIPS), None).is_err()
            && tntp::read_trips(written("swapped 2.tntp", NET)).is_err()
    );
}

#[test]
fn quirks_that_change_the_meaning() {
    let (file, warnings) = net(("no first thru node", &[("<FIRST THRU NODE> 3\n", "")])).unwrap();
    assert!(!file.network.is_centroid(1) && warnings[0].message.contains("FIRST THRU NODE"));
    assert!(!net(("zones can be crossed", &[("NODE> 3", "NODE> 1")])).unwrap().0.network.is_centroid(1));
    assert_eq!(net(("factors", &[("<END", "<TOLL FACTOR> 0.02\n<END")])).unwrap().0.toll_factor, 0.02);

    let lanes = changed(
        NET,
        (
            "lanes",
            &[("toll\ttype", "critical_speed\tlanes"), ("\t7\t1", "\t7\t3"), ("\t0\t0\t;", "\t0\t1\t;")],
        ),
    );
    let (file, _) = tntp::read_net(&lanes, None).unwrap();
    assert!(file.network.links()[0].toll == 0.0 && file.without_tolls.unwrap().line == Some(7));
    assert_eq!(
        tntp::read_net(&lanes, Some(Capacity::PerLane)).unwrap().0.network.links()[0].capacity,
        4500.0
    );
}

#[test]
fn odd_links_are_solved_as_written() {
    // The direct link's time is 9 or so, and that by node 3 is 7 when empty. Each has the flows that it must give.
    let cases: [(Quirk, [f64; 2]); 7] = [
        (("closed link", &[("0\t3\t0.15", "0\tinf\t0.15")]), [0.0, 10.0]),
        (("zero time", &[("5\t9\t", "0\t0\t")]), [0.0, 10.0]),
        (("power 0", &[("9\t0.15\t4", "6\t0\t0")]), [0.0, 10.0]),
        (("zero capacity with no delay", &[("800\t5\t9\t0.15", "0\t5\t6\t0")]), [0.0, 10.0]),
        (
            (
                "large b",
                &[
                    ("4\t0.15\t4.5", "4\t0\t4"),
                    ("3\t0.15", "3\t0"),
                    ("800\t5\t9\t0.15\t4", "1\t5\t1e-14\t1e14\t1"),
                ],
            ),
            [3.0, 7.0],
        ),
        (
            (
                "tiny b and a fractional power",
                &[
                    ("4\t0.15\t4.5", "4\t0\t4"),
                    ("3\t0.15", "3\t0"),
                    ("800\t5\t9\t0.15\t4", "1\t5\t3.5\t1.1641532182693481e-10\t16.5"),
                ],
            ),
            [6.0, 4.0],
        ),
        (
            ("huge numbers", &[("\t1\t3\t", "\t1\t2146237932\t"), ("\t3\t2\t", "\t2146237932\t2\t")]),
            [10.0, 0.0],
        ),
    ];
    for (quirk, expected) in cases {
        assert_close(
            &solved(&plain(&net(quirk).unwrap().0.network, &Demand::new([(1, 2, 10.0)]).unwrap()), 1e-13)
                .flows[1..],
            &expected,
            1e-9,
        );
    }
}

#[test]
fn quirks_of_trip_files() {
    let quirks: [Quirk; 9] = [
        ("trips", &[]),
        ("trips without a final newline", &[("2.5;\n", "2.5;")]),
        ("trips with tabs", &[(" : ", "\t:\t"), (";", " ;\t"), ("Origin ", "Origin \t")]),
        ("trips with commas", &[(" : ", " , ")]),
        ("trips with comments", &[("\nOrigin 3", "~ the other zone\nOrigin 3")]),
        ("an empty block and zeros", &[("Origin 3", "Origin 2\n\nOrigin 3\n1 : 0.0;")]),
        ("intrazonal trips", &[("2502.5", "2602.5"), ("3 : 500;", "3 : 500; 1 : 100;")]),
        ("a rounded total", &[("2502.5", "2502")]),
        ("a noisy total and other zones", &[("2502.5", "2502.499999998980000"), ("ZONES> 3", "ZONES> 1")]),
    ];
    for quirk in quirks {
        assert_eq!(
            tntp::read_trips(changed(TRIPS, quirk)),
            Ok((Demand::new([(1, 2, 2000.0), (1, 3, 500.0), (3, 2, 2.5)]).unwrap(), Vec::new())),
            "{}",
            quirk.0
        );
    }
    let faults: [(Quirk, usize, &str); 6] = [
        (("trips cut at a block", &[("Origin 3\n2 : 2.5;\n", "")]), 2, "the file has 2500 trips"),
        (("trips cut in a number", &[("2.5;\n", "2.")]), 9, "cut short"),
        (("a pair twice", &[("3 : 500", "2 : 500")]), 6, "listed twice"),
        (("negative trips", &[(": 500", ": -500")]), 6, "from 1 to 3"),
        (("trips with a decimal comma", &[(": 2.5", ": 2,5")]), 9, "decimal point"),
        (("a missing semicolon", &[("2000.0;", "2000.0")]), 6, "not a number"),
    ];
    for (quirk, line, cause) in faults {
        let error = tntp::read_trips(changed(TRIPS, quirk)).unwrap_err();
        assert!(error.line == Some(line) && error.message.contains(cause), "{}: {error}", quirk.0);
    }
    assert_eq!(
        tntp::read_trips(changed(TRIPS, ("more trips than the total", &[("2502.5", "1000")])))
            .unwrap()
            .1
            .len(),
        1
    );
}

#[test]
fn flow_and_node_files() {
    let rows = "1 \t3 \t10.5 \t4 \n3 \t2 \t10.5 \t3 \n1 \t2 \t0 \t9 \n";
    let with_metadata = format!(
        "<NUMBER OF NODES> -1\n<END OF METADATA>\n\nTail \tHead \tVolume \tCost \t;\n{}",
        rows.replace('\n', ";\n")
    );
    for (name, text) in
        [("flows", format!("From \tTo \tVolume \tCost \n{rows}")), ("flows with metadata", with_metadata)]
    {
        assert_eq!(tntp::read_flows(written(name, &text), &clean_network()), Ok(vec![10.5, 10.5, 0.0]));
    }
    assert_eq!(
        tntp::read_flows(written("other flows", &rows.replace("3 \t2", "2 \t3")), &clean_network())
            .unwrap_err()
            .line,
        Some(2)
    );
    for (name, text) in [
        ("nodes", "Node\tX\tY\t;\n1\t-96.5\t43\t;\n"),
        ("nodes 2", "node x y\n1 -96.5 43\n"),
        ("nodes 3", "1 -96.5 43;"),
    ] {
        assert_eq!(tntp::read_positions(written(name, text)), Ok([(1, (-96.5, 43.0))].into()));
    }
}

#[test]
fn written_files_read_back() {
    let city = city(8, 9).unwrap();
    assert_eq!(
        tntp::read_net(written("own_Net.txt", &tntp::write_net(&city.network).unwrap()), None)
            .unwrap()
            .0
            .network,
        city.network
    );
    assert_eq!(
        tntp::read_trips(written("own_trips.txt", &tntp::write_trips(&city.demand))).unwrap().0,
        city.demand
    );
    assert_eq!(
        tntp::read_positions(written("own_Nodes.txt", &tntp::write_positions(&city.positions))),
        Ok(city.positions)
    );
    assert_eq!(
        tntp::write_net(&Network::new([(1, 2, Link::new(1.0, 1.0))]).unwrap().with_centroids([2])),
        None
    );
}

#[test]
fn what_would_be_misread_in_silence_is_named() {
    for (change, words) in [
        (("b\tpower", "power\tb"), "the power before B"),
        (("tail\thead", "to\tfrom"), "the head before the tail"),
    ] {
        let error = net(("other order", &[change])).unwrap_err();
        assert!(error.line == Some(7) && error.message.contains(words), "{error}");
    }
    assert!(net(("prose", &[("~\ttail", "~ A toll, by type and capacity, for the\ttail")])).is_ok());
    let (_, warnings) =
        tntp::read_trips(changed(TRIPS, ("factor", &[("<END", "<TOLL FACTOR> 2\n<END")]))).unwrap();
    assert!(warnings.len() == 1 && warnings[0].line == Some(3));
}
