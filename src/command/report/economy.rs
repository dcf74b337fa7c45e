//! The report on an economy.

use super::{NO_EQUILIBRIUM, Report, object};
use crate::command::table::Table;
use crate::models::economy;

impl Report {
    pub(super) fn of_economy(outcome: &economy::Outcome) -> Self {
        let economy::Outcome { goods, activities, consumers, .. } = outcome;
        let mut by_good = Table::new(&["Good"], &["Price", "Supply", "Demand"]);
        goods.iter().for_each(|good| by_good.add(&[good.name], [good.price, good.supply, good.demand]));
        let mut by_activity = Table::new(&["Activity"], &["Level", "Unit profit if idle"]);
        for activity in activities {
            by_activity.add(
                &[activity.name],
                [Some(activity.level), (activity.level == 0.0).then_some(activity.unit_profit)],
            );
        }
        let mut by_consumer = Table::new(&["Consumer"], &["Income"]);
        consumers.iter().for_each(|consumer| by_consumer.add(&[consumer.name], [consumer.income]));
        let fields = vec![
            ("prices", object(goods.iter().map(|good| (good.name, good.price)))),
            ("activity_levels", object(activities.iter().map(|activity| (activity.name, activity.level)))),
            ("incomes", object(consumers.iter().map(|consumer| (consumer.name, consumer.income)))),
        ];
        Self {
            tables: vec![by_good, by_activity, by_consumer],
            fields,
            preface: NO_EQUILIBRIUM.to_owned(),
            ..Self::default()
        }
    }
}
