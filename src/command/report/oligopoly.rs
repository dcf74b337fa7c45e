//! The report on an oligopoly.

use super::{NO_EQUILIBRIUM, Report, object};
use crate::command::table::Table;
use crate::models::oligopoly;

/// With more markets than this, sales are listed a line each, not as a grid.
const WIDEST_GRID: usize = 8;

impl Report {
    pub(super) fn of_oligopoly(outcome: &oligopoly::Outcome) -> Self {
        let oligopoly::Outcome { markets, firms, limits, .. } = outcome;
        let mut by_market = Table::new(&["Market"], &["Price", "Sold"]);
        markets.iter().for_each(|market| by_market.add(&[market.name], [market.price, market.sold]));
        let mut by_firm = Table::new(&["Firm"], &["Sales", "Revenue", "Cost", "Profit"]);
        firms
            .iter()
            .for_each(|firm| by_firm.add(&[firm.name], [firm.output, firm.revenue, firm.cost, firm.profit]));
        let mut by_limit = Table::new(&["Limit"], &["Used", "At most", "Price"]);
        limits.iter().for_each(|limit| by_limit.add(&[limit.name], [limit.used, limit.at_most, limit.price]));
        let fields = vec![
            ("sales", object(firms.iter().map(|firm| (firm.name, object(firm.sales.iter().copied()))))),
            ("prices", object(markets.iter().map(|market| (market.name, market.price)))),
            ("profits", object(firms.iter().map(|firm| (firm.name, firm.profit)))),
            ("limit_prices", object(limits.iter().map(|limit| (limit.name, limit.price)))),
        ];
        let sales = (markets.len() > 1).then(|| sales_table(outcome));
        Self {
            tables: [by_market, by_firm].into_iter().chain(sales).chain([by_limit]).collect(),
            fields,
            preface: NO_EQUILIBRIUM.to_owned(),
            ..Self::default()
        }
    }
}

fn sales_table(outcome: &oligopoly::Outcome) -> Table {
    let markets: Vec<&str> = outcome.markets.iter().map(|market| market.name).collect();
    let grid = markets.len() <= WIDEST_GRID;
    let mut table = if grid {
        Table::new(&["Sales by market"], &markets)
    } else {
        Table::new(&["Firm", "Market"], &["Sales"])
    };
    for firm in &outcome.firms {
        if grid {
            table.add(
                &[firm.name],
                markets
                    .iter()
                    .map(|market| firm.sales.iter().find(|sale| sale.0 == *market).map(|sale| sale.1)),
            );
        } else {
            firm.sales.iter().for_each(|&(market, quantity)| table.add(&[firm.name, market], [quantity]));
        }
    }
    table
}
