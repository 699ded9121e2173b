// Many runs side by side. A cross is a failed run in every plot but that of the outlier scores.
"use strict";

/** Gives the function that makes a card of trends. */
function comparison({runs, metrics, projections, leading}, open) {
  const all = runs.map((_, n) => n);
  const instruments = [...new Set(runs.map((run) => run.instrument))];
  const isDated = runs.every((run) => run.time);
  const inOrder = isDated ? all.toSorted((a, b) => runs[a].time.localeCompare(runs[b].time)) : all;
  const position = new Map(inOrder.map((n, at) => [n, at + 1]));
  const when = (n) => (isDated ? runs[n].time : position.get(n));
  const timeAxis = {title: isDated ? "" : "run", ...(!isDated && runs.length < 12 && {dtick: 1})};
  const link = (n) => el("a", {href: "#details", onclick: () => open(n)}, runs[n].label);
  const opener = (point) => open(point.customdata);
  const size = runs.length > 500 ? 4 : runs.length > 50 ? 6 : 9;

  const FAILED = {name: "failed", has: (run) => run.verdict === "fail"};
  const byInstrument = (x, y, crossed = FAILED) => instruments.flatMap((name, colour) => [false, true].map((isCrossed) => {
    const own = inOrder.filter((n) => runs[n].instrument === name && Boolean(crossed.has(runs[n])) === isCrossed);
    const alone = instruments.length === 1;
    return {
      x: own.map(x), y: own.map(y), customdata: own, text: own.map((n) => `${runs[n].label}: ${runs[n].verdict}`), mode: "markers", hovertemplate: "%{text}<br>%{y}<extra></extra>",
      name: alone ? (isCrossed ? crossed.name : "other runs") : shortened(name || "unnamed", 24), legendgroup: alone ? "" : String(colour), showlegend: alone || !isCrossed,
      marker: {size: size + isCrossed, opacity: 0.8, symbol: isCrossed ? "x" : "circle", color: alone && isCrossed ? tone("error") : PALETTE[colour % PALETTE.length]},
    };
  })).filter((trace) => trace.x.length);
  const height = 300 + (instruments.length > 4 ? (isNarrow() ? 130 : 60) : 0);

  function runTable() {
    const used = [["Instrument", "instrument"], ["Acquired", "time"], ["Outlier score", "score"]].filter(([, key]) => runs.some((run) => run[key] !== null));
    const columns = [
      {title: "Run", value: (n) => runs[n].label, cell: (n) => [runs[n].outlier && [el("span.badge.warning", "outlier"), " "], link(n)]},
      {title: "Verdict", value: (n) => runs[n].verdict, cell: (n) => verdictBadge(runs[n].verdict)},
      ...used.map(([title, key]) => ({title, value: (n) => (key === "time" ? moment(runs[n].time) : runs[n][key])})),
      ...metrics.map((metric) => ({title: shortened(metric.plain, 36), about: `${metric.name}. ${metric.about}`, value: (n) => metric.values[n]})),
    ];
    return card("All runs", "Click a heading to sort, or a run for its details.", table(columns, isDated ? inOrder.toReversed() : inOrder));
  }

  function heatMap() {
    const rows = metrics.filter((metric) => metric.spread).slice(0, 150);
    if (!rows.length) return null;
    const order = inOrder.toSorted((a, b) => instruments.indexOf(runs[a].instrument) - instruments.indexOf(runs[b].instrument));
    const z = rows.map((metric) => order.map((n) => (metric.values[n] === null ? null : (metric.values[n] - metric.centre[runs[n].group]) / metric.spread[runs[n].group])));
    const trace = {
      type: "heatmap", z, x: order.map((n, at) => `${at + 1}: ${runs[n].label}`), y: rows.map((metric) => metric.name), zmin: -4, zmax: 4, hoverongaps: false,
      colorscale: [[0, "#2166ac"], [0.38, tone("tint")], [0.62, tone("tint")], [1, "#c0302b"]], colorbar: {thickness: 10, len: 160, lenmode: "pixels", y: 1, yanchor: "top"},
      hovertemplate: "%{x}<br>%{y}<extra></extra>",
    };
    const yaxis = {type: "category", autorange: "reversed", tickvals: trace.y, ticktext: rows.map((metric) => shortened(metric.plain, isNarrow() ? 18 : 48)), tickfont: {size: 10}, showgrid: false};
    const starts = instruments.map((name) => order.findIndex((n) => runs[n].instrument === name));
    const shapes = starts.slice(1).map((at) => ({type: "line", x0: at - 0.5, x1: at - 0.5, yref: "paper", y0: 0, y1: 1, line: {color: tone("text"), width: 1}}));
    const ticks = runs.length <= 20 ? order.map((n, at) => [at, runs[n].label])
      : starts.map((at, n) => [(at + (starts[n + 1] ?? runs.length)) / 2, instruments[n] || "", ((starts[n + 1] ?? runs.length) - at) / runs.length]).filter((tick) => tick[2] > (isNarrow() ? 0.08 : 0.02));
    const xaxis = {type: "category", side: "top", showgrid: false, tickvals: ticks.map(([at]) => at), ticktext: ticks.map(([, text]) => shortened(text, 20)), tickfont: {size: 10}};
    const about = "Each column is a run, by instrument and time. Red is above its instrument's median and blue below; the darker, the more unusual.";
    return card("Heat map", about, plot(Math.max(200, 110 + 13 * rows.length), [trace], {yaxis, xaxis, shapes}, (point) => open(order[point.pointIndex[1]])));
  }

  function trend(first, among = metrics.map((_, n) => n)) {
    const holder = el("div");
    function show(n) {
      const metric = metrics[n];
      holder.querySelectorAll(".js-plotly-plot").forEach((each) => Plotly.purge(each));
      fill(holder, plot(height, byInstrument(when, (run) => metric.values[run]), {xaxis: timeAxis, yaxis: {title: metric.unit}}, opener), el("p.muted.small", metric.about));
    }
    show(first);
    return el(".card", field("Metric", choice(among.map((n) => [n, capital(metrics[n].plain)]), first, show)), holder);
  }

  function outliers() {
    if (runs.every((run) => run.score === null)) return null;
    const found = all.filter((n) => runs[n].outlier).sort((a, b) => runs[b].score - runs[a].score);
    const columns = [{title: "Run", value: (n) => runs[n].label, cell: link}, {title: "Score", value: (n) => runs[n].score}, {title: "What sets it apart", value: (n) => runs[n].why, spec: "td.text"}];
    return card("Outlier scores", "How far each run lies from the most similar runs of its instrument. Crosses are outliers.",
      plot(height, byInstrument(when, (n) => runs[n].score, {name: "outlier", has: (run) => run.outlier}), {xaxis: timeAxis}, opener), found.length > 0 && table(columns, found, {pageSize: 8, spec: ""}));
  }

  const projection = ({name, about, axes, x, y}) => card(name, about, plot(height + 60, byInstrument((n) => x[n], (n) => y[n]), {xaxis: {title: axes[0]}, yaxis: {title: axes[1]}}, opener));
  if (!document.getElementById("trends")) {
    const columns = [{title: "Metric", value: (metric) => capital(metric.plain), spec: "td.text"}, ...inOrder.map((n) => ({title: runs[n].label, value: (metric) => metric.values[n]})), {title: "Unit", value: (metric) => metric.unit}];
    document.getElementById("runs").append(card("Side by side", "A heat map, trends and outlier scores come with 5 runs or more.", table(columns, metrics, {spec: ".whole"})));
    return trend;
  }
  document.getElementById("runs").append(el("div", runTable(), heatMap()));
  document.getElementById("trends").append(el(".grid.two", leading.map((n) => trend(n))));
  document.getElementById("likeness").append(el("div", outliers() || el("p.muted", "Outlier scores need 5 runs of one instrument."), el(".grid.two", projections.map(projection))));
  return trend;
}
