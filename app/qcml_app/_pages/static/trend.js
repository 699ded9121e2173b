// One metric over time, with its bands, limits and events.
"use strict";

function trendFigure(trend, overlay, events, names) {
  const {runs, centre, sd} = trend;
  const chartWidth = Math.min(innerWidth, 1200);
  const isDated = runs.acquired_at.some(Boolean);
  const x = isDated ? runs.acquired_at : runs.position.map((each) => each + 1);
  // Lines and bands break where the instrument stood idle for long.
  const times = x.map((each) => (isDated ? Date.parse(each) : 0));
  const longGap = Math.max(14 * 864e5, (times.findLast(Number.isFinite) - times[0]) / Math.min(x.length, 300) * 8);
  const stretches = [];
  x.forEach((_, n) => (n && times[n] - times[n - 1] <= longGap ? stretches.at(-1).push(n) : stretches.push([n])));
  const along = (there, back) => stretches.flatMap((own) => [...own.map((n) => there[n]), ...(back ? own.toReversed().map((n) => back[n]) : []), null]);
  const band = (low, high, name, fillcolor) => ({x: along(x, x), y: along(runs[low], runs[high]), mode: "none", fill: "toself", fillcolor, name, hoverinfo: "skip"});
  const MARKERS = {runs: [PALETTE[0], "circle"], failed: [tone("error"), "x"], "marked poor": [tone("error"), "square"], "marked good": [tone("good"), "square"]};
  const kindOf = (id) => (trend.marks[id] ? `marked ${trend.marks[id]}` : trend.failed?.has(id) ? "failed" : "runs");
  const points = ([name, [color, symbol]]) => {
    const own = x.map((_, n) => n).filter((n) => kindOf(runs.run_id[n]) === name);
    return {x: own.map((n) => x[n]), y: own.map((n) => runs.value[n]), text: own.map((n) => runs.label[n]), customdata: own.map((n) => runs.run_id[n]), name, mode: "markers",
      marker: {size: (x.length > chartWidth / 6 ? 3.5 : 6) + 2 * (name !== "runs"), color, symbol}, hovertemplate: "%{text}<br>%{x}<br>%{y}<extra></extra>"};
  };
  const traces = [
    band("minimum", "maximum", "range", "rgba(42,116,208,.10)"), band("q1", "q3", "quartiles", "rgba(42,116,208,.22)"),
    {x: along(x), y: along(runs.median), name: "median", mode: "lines", line: {color: PALETTE[0], width: 1.5}, hoverinfo: "skip"},
    ...Object.entries(MARKERS).map(points).filter((trace) => trace.x.length),
  ];
  const level = (y, dash, more) => ({type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: {color: tone("muted"), width: 1, dash}, ...more});
  const shapes = sd === null ? [] : [level(centre, "dot"), level(centre + 3 * sd, "dash", {name: "recent spread", showlegend: true})];
  if (sd !== null && (centre >= 3 * sd || runs.value.some((each) => each < 0))) shapes.push(level(centre - 3 * sd, "dash"));
  for (const limit of trend.limits) {
    for (const key of ["warn_below", "fail_below", "warn_above", "fail_above"].filter((each) => limit[each] !== null)) {
      shapes.push(level(limit[key], "solid", {name: key.replace("_", " "), showlegend: true, line: {color: tone(key.startsWith("fail") ? "error" : "warning"), width: 1.5}}));
    }
  }
  for (const [type, own] of Map.groupBy(isDated ? events : [], (event) => event.type)) {
    const color = tone(EVENT_TONES[type]);
    const text = (event) => [event.type, moment(event.time), event.problem, event.solution].filter(Boolean).map((each) => shortened(each, 70)).join("\n");
    traces.push({name: type, meta: "event", yaxis: "y3", mode: "lines+markers", line: {color, width: 1.2}, hoverinfo: "text",
      x: own.flatMap((event) => [event.time, event.time, null]), y: own.flatMap(() => [0, 0.985, null]), text: own.flatMap((event) => ["", text(event), ""]),
      marker: {symbol: "triangle-down", size: own.flatMap(() => [0, 10, 0]), color, opacity: 1}});
  }
  const layout = {shapes, showlegend: true, yaxis: {title: names.unit}, xaxis: {title: isDated ? "" : "run"}, yaxis3: {overlaying: "y", range: [0, 1], visible: false, fixedrange: true}};
  if (overlay && isDated) {
    traces.push({x: overlay.runs.acquired_at, y: overlay.runs.value, yaxis: "y2", name: shortened(names.overlay, 40), mode: "lines", opacity: 0.6, line: {color: PALETTE[3], width: 1}});
    layout.yaxis2 = {overlaying: "y", side: "right", showgrid: false, color: PALETTE[3], tickmode: "auto"};
  }
  return [traces, layout];
}

const JUDGED = 300;

(async () => {
  const listing = document.body.dataset.database && api("metrics");
  const instruments = await instrumentsOrAdvice();
  if (!instruments.length) return;
  const metrics = await listing;
  const names = [...new Set(metrics.map((each) => each.metric))];
  if (!names.length) return fill(page, notice("No numbers", "The runs in this database have no metric that can be followed over time."));
  const plain = new Map(metrics.map((each) => [each.metric, each.plain_name]));
  const label = (name) => (!plain.has(name) || name.endsWith(": median]") || plain.get(name) === name ? name.replace(/: median\]$/, "]") : `${plain.get(name)} (${name})`);
  const usual = (accession) => metrics.find((each) => each.accession === accession)?.metric;
  const named = instruments.filter((each) => each.instrument).sort((a, b) => (b.last || "").localeCompare(a.last || "")).map((each) => each.instrument);
  const first = asked.get("metric") || names.find((name) => plain.get(name) === "peptides") || usual("MS:1003250") || usual("MS:4000060") || names[0];
  const sensors = metrics.filter((each) => each.accession === "QCTK:0006004").map((each) => each.metric);
  const options = (listed) => [...new Set(listed)].filter(Boolean).map((name) => [name, label(name)]);
  const inputs = {
    instrument: choice([...named.toSorted(), ...(named.length === 1 && instruments.length === 1 ? [] : [["", "All"]])], asked.get("instrument") ?? (asked.has("metric") && instruments.length > 1 ? "" : named[0]), changeInstrument),
    metric: choice(options([...names, first]), first, show),
    since: el("input", {type: "date", value: asked.get("since") || "", onchange: show}),
    until: el("input", {type: "date", value: asked.get("until") || "", onchange: show}),
    overlay: choice([["", "None"], ...options([...sensors, ...names])], asked.get("overlay") || "", show),
  };
  let [meta, latest] = [asked.getAll("meta"), 0];
  const [filters, chart, note, editor, list] = [el(".row.fields"), el(".plot"), el("p.muted.small"), el("div"), el("div")];
  const [download, log] = [el("a.button", "Export values"), el("a.button", "Printable log")];
  chart.style.height = `${isNarrow() ? 480 : 440}px`;
  const add = async (instrument) => edit({instrument, ...await api("events/now", {instrument})});
  const edit = (event) => { fill(editor, eventForm(event, () => { fill(editor); show(); })); editor.scrollIntoView({block: "nearest"}); };
  fill(page,
    el(".row.fields", field("Instrument", inputs.instrument), field("Metric", inputs.metric, ".grow"), field("From", inputs.since), field("Until", inputs.until), field("Overlay", inputs.overlay, ".slim")),
    filters, el(".card", chart, el(".row.apart", note, download)),
    el(".card", el(".row.apart", el("h3", "Events"), el(".row", el("button.primary", "Add event", {onclick: () => add(inputs.instrument.value)}), log)), editor, list));

  async function show() {
    const values = Object.fromEntries(Object.entries(inputs).map(([key, input]) => [key, input.value]));
    const period = {instrument: values.instrument, since: values.since, until: values.until};
    const [query, turn] = [{...period, meta, metric: values.metric}, ++latest];
    history.replaceState(null, "", address("/trend", {...values, meta}));
    [download.href, log.href] = [address("/api/trend", {...query, format: "csv"}), address("/log", period)];
    const replies = Promise.all([api("trend", query), values.overlay && api("trend", {...query, metric: values.overlay}), api("events", period)]);
    const [trend, overlay, events] = await replies.catch((error) => {
      if (turn !== latest) return [];
      [chart.hidden, note.textContent] = [true, ""]; // they answer an earlier question
      fill(list);
      throw error;
    });
    if (turn !== latest) return;
    complain(null);
    const kept = trend.runs.value.length;
    note.textContent = !kept ? "No run has this metric within the filters." : [
      kept < trend.total ? `${kept.toLocaleString("en")} of ${plural(trend.total, "run")}: the highs, lows and outliers. Narrow the dates to see all.` : `${plural(kept, "run")}.`,
      values.metric.endsWith(": median]") ? "Bands show the readings within each run." : "Bands span 11 neighbouring runs.",
      values.instrument ? `Crosses are failures among the latest ${JUDGED} runs.` : "Choose an instrument to see its failed runs.", "Click a run for its verdict.",
    ].join(" ");
    const editing = {title: "", value: () => "", cell: (event) => el("a", "Edit", {href: "#", onclick(click) { click.preventDefault(); edit(event); }})};
    fill(list, events.length ? eventTable(events, !values.instrument, [editing], {pageSize: 10}) : el("p.muted", "None yet. Calibrations, maintenance and incidents show as lines in the plot."));
    const unit = metrics.find((each) => each.metric === values.metric)?.unit;
    chart.hidden = !kept;
    const redraw = () => draw(chart, ...trendFigure(trend, overlay, events, {unit: unit === "count unit" ? "" : unit, overlay: label(values.overlay)}));
    if (!kept) return;
    await redraw();
    chart.removeAllListeners("plotly_click");
    chart.on("plotly_click", ({points: [point]}) => point.customdata && location.assign(address("/instruments", {run: point.customdata})));
    // Verdicts take longer than values, so they are drawn when they come. Earlier runs count for them, whatever is shown.
    if (values.instrument) api("alerts", {instrument: values.instrument, until: values.until, last: JUDGED}).then(({runs}) => {
      trend.failed = new Set(runs.filter((run) => run.verdict === "fail").map((run) => run.run_id));
      if (turn === latest && trend.failed.size) redraw();
    });
  }

  async function showFilters() {
    const instrument = inputs.instrument.value;
    const found = Map.groupBy(await api("annotations", {instrument}), (each) => each.key);
    if (instrument !== inputs.instrument.value) return;
    fill(filters, [...found].filter(([key, own]) => key !== "instrument" && (own.length > 1 || meta.some((each) => each.startsWith(`${key}=`)))).map(([key, own]) => {
      const isOwn = (each) => each.startsWith(`${key}=`);
      const options = [["", "Any"], ...own.map((each) => [`${key}=${each.value}`, shortened(each.value, 30)])];
      return field(key, choice(options, meta.find(isOwn) || "", (value) => { meta = [...meta.filter((each) => !isOwn(each)), value].filter(Boolean); show(); }));
    }));
  }

  function changeInstrument() {
    meta = [];
    return show().finally(showFilters);
  }
  await show().finally(showFilters);
})();
