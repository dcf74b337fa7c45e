//! `visolve.network`.

use std::collections::{BTreeSet, HashMap};
use std::error::Error;
use std::path::PathBuf;

use numpy::{PyArray1, PyArray2, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use visolve::network::costs::Junctions;
use visolve::network::tntp::{self, Capacity};
use visolve::network::{Class, Demand, Link, NAMED, Named, Network, Routes, Traffic, TrafficBuilder};

use crate::solve::{Settings, fields};
use crate::{Fields, Object, invalid, methods};

type Columns = HashMap<&'static str, Vec<f64>>;

fn sentences(warnings: Vec<tntp::FileError>) -> Vec<String> {
    warnings.iter().map(ToString::to_string).collect()
}

/// The links' ends and other columns, the centroids, the toll and distance factors, and the warnings.
type Net = (Vec<(u64, u64)>, Columns, BTreeSet<u64>, (f64, f64), Vec<String>);

#[pyfunction]
pub fn read_net(py: Python, path: PathBuf, per_lane: Option<bool>) -> PyResult<Net> {
    let capacity = per_lane.map(|per_lane| if per_lane { Capacity::PerLane } else { Capacity::PerLink });
    let (file, warnings) = py.detach(|| tntp::read_net(path, capacity)).map_err(invalid)?;
    let (network, column) =
        (&file.network, |entry: fn(&Link) -> f64| file.network.links().iter().map(entry).collect());
    let mut columns = Columns::from([
        ("free_flow_time", column(|link| link.free_flow_time)),
        ("capacity", column(|link| link.capacity)),
        ("b", column(|link| link.b)),
        ("power", column(|link| link.power)),
        ("length", column(|link| link.length)),
    ]);
    if file.without_tolls.is_none() {
        columns.extend([
            ("toll", column(|link| link.toll)),
            ("gives_way", column(|link| link.gives_way.into())),
        ]);
    }
    let centroids =
        network.ends().iter().flat_map(|ends| [ends.0, ends.1]).filter(|&node| network.is_centroid(node));
    Ok((
        network.ends().to_vec(),
        columns,
        centroids.collect(),
        (file.toll_factor, file.distance_factor),
        sentences(warnings),
    ))
}

type Trips = Vec<(u64, u64, f64)>;

fn tuples(trips: &[visolve::network::Trips]) -> Trips {
    trips.iter().map(|trips| (trips.origin, trips.destination, trips.volume)).collect()
}

#[pyfunction]
pub fn read_trips(py: Python, path: PathBuf) -> PyResult<(Trips, Vec<String>)> {
    let (demand, warnings) = py.detach(|| tntp::read_trips(path)).map_err(invalid)?;
    Ok((tuples(demand.trips()), sentences(warnings)))
}

fn column<T: numpy::Element + Copy>(table: &Object, name: &str, length: usize) -> PyResult<Vec<T>> {
    let values = table.get_item(name)?.extract::<PyReadonlyArray1<T>>()?.as_array().to_vec();
    if values.len() == length {
        Ok(values)
    } else {
        Err(invalid(format!("{name} has shape ({},), but must have shape ({length},)", values.len())))
    }
}

fn network(traffic: &Object) -> PyResult<Network> {
    let links = traffic.getattr("links")?;
    let count = links.get_item("init_node")?.len()?;
    let (tails, heads) =
        (column::<u64>(&links, "init_node", count)?, column::<u64>(&links, "term_node", count)?);
    let names = ["free_flow_time", "capacity", "b", "power", "length", "toll", "gives_way"];
    let columns =
        names.iter().map(|name| column::<f64>(&links, name, count)).collect::<PyResult<Vec<_>>>()?;
    if let Some((k, flag)) = columns[6].iter().enumerate().find(|(_, flag)| ![0.0, 1.0].contains(flag)) {
        return Err(invalid(format!("gives_way[{k}] is {flag}, but must be true or false")));
    }
    let link = |k: usize| {
        let [time, capacity, b, power, length, toll, gives_way] =
            std::array::from_fn(|column| columns[column][k]);
        let link = Link::new(time, capacity).with_delay(b, power).with_length(length).with_toll(toll);
        (tails[k], heads[k], if gives_way != 0.0 { link.giving_way() } else { link })
    };
    Ok(Network::new((0..count).map(link))
        .map_err(invalid)?
        .with_centroids(traffic.field::<Vec<u64>>("centroids")?))
}

fn class(object: &Object) -> PyResult<Class> {
    let trips = object.getattr("trips")?;
    let count = trips.get_item("volume")?.len()?;
    let (origins, destinations, volumes) = (
        column(&trips, "origin", count)?,
        column(&trips, "destination", count)?,
        column(&trips, "volume", count)?,
    );
    let demand =
        Demand::new((0..count).map(|k| (origins[k], destinations[k], volumes[k]))).map_err(invalid)?;
    let class = Class::new(demand)
        .toll_factor(object.field("toll_factor")?)
        .distance_factor(object.field("distance_factor")?);
    Ok(class.car_equivalents(object.field("car_equivalents")?))
}

fn builder(object: &Object) -> PyResult<TrafficBuilder<'static>> {
    let network = network(object)?;
    let junctions = object
        .field::<Option<f64>>("junctions")?
        .map(|hours| Junctions::new(&network, hours))
        .transpose()
        .map_err(invalid)?;
    let mut builder = junctions.into_iter().fold(Traffic::builder(network), TrafficBuilder::costs);
    for each in object.field::<Vec<Object>>("classes")? {
        builder = builder.class(class(&each)?);
    }
    builder = if object.field("system_optimum")? { builder.system_optimum() } else { builder };
    Ok(if object.field("drop_unreachable")? { builder.drop_unreachable() } else { builder })
}

/// The keyword arguments of `Assignment`.
#[pyfunction]
pub fn assign<'py>(traffic: &Object<'py>, method: &str, settings: &Object) -> PyResult<Bound<'py, PyDict>> {
    let (py, settings, builder) = (traffic.py(), Settings::new(settings)?, builder(traffic)?);
    let named =
        Named::find(method).ok_or_else(|| methods::unknown(method, NAMED.iter().map(|named| named.name)))?;
    let (assignment, dropped) = settings.calls.run(py, || -> Result<_, Box<dyn Error>> {
        let (traffic, mut routes) = (builder.build()?, Routes::new());
        let solution =
            settings.solver(named.build(&traffic, &mut routes)).solve(&named.problem(&traffic)?)?;
        Ok((named.assignment(&traffic, solution)?, tuples(traffic.dropped())))
    })?;
    let fields = fields(py, &assignment.solution)?;
    fields.set_item("flows", PyArray1::from_vec(py, assignment.flows))?;
    fields.set_item("class_flows", PyArray2::from_vec2(py, &assignment.class_flows)?)?;
    fields.set_item("class_costs", PyArray2::from_vec2(py, &assignment.class_costs)?)?;
    fields.set_item("total_cost", assignment.total_cost)?;
    fields.set_item("objective", assignment.objective)?;
    fields.set_item("dropped", dropped)?;
    Ok(fields)
}
