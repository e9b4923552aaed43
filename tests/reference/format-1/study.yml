title: A report of format 1
data: {deaths: deaths.csv, ages: [55, 84], source: Simulated}
forecast: {horizon: 3, paths: 100, backtest: {models: []}}
pricing: {portfolio: book.csv}
