// Each instrument's verdict, the runs worth marking and the limits; or, with ?run=ID, one run.
"use strict";

(async () => {
  const RECENT = 30;
  const BOUNDS = ["warn_below", "fail_below", "warn_above", "fail_above"];
  const shared = new Promise((onload) => document.head.append(el("script", {src: "/static/report-verdicts.js", onload})));
  const instruments = await instrumentsOrAdvice();
  if (!instruments.length) return;
  await shared;
  const guide = Object.fromEntries(["guide", "guide_since", "guide_until"].map((key) => [key, asked.get(key) || ""]));
  const send = (method, path, body) => request(path, {}, {method, ...(body && {headers: {"Content-Type": "application/json"}, body: JSON.stringify(body)})});
  const toRun = (run) => ({href: address("/instruments", {...guide, run: run.run_id})});
  const toTrend = (run) => (metric) => address("/trend", {instrument: run.instrument, metric, meta: run.group && `role=${run.group}`});

  /** A second click takes a mark back. */
  const markButtons = (run, done, comment) => ["good", "poor"].map((quality) => el("button", `Mark ${quality}`, {
    ariaPressed: String(run.mark === quality),
    onclick: () => (run.mark === quality && (comment?.value ?? run.comment) === run.comment
      ? send("DELETE", `runs/${run.run_id}/mark`) : send("PUT", `runs/${run.run_id}/mark`, {quality, comment: comment?.value ?? ""})).then(done),
  }));

  function runCard(run, silence, ...more) {
    // What an instrument did before it fell silent must not read as its present state.
    const level = silence && run.verdict === "pass" ? "info" : TONES[run.verdict];
    const changed = run.changes.filter((each) => each.alert).slice(0, 3);
    return el(`.card.edge.${level}`,
      el(".row.apart", el("h3", el("a", {href: toTrend(run)((run.headlines[0] ?? run.changes[0])?.metric)}, seriesName(run))), el(".row", silence && el("span.badge.warning.solid", "silent"), verdictBadge(run.verdict, silence && run.verdict === "pass" ? "" : ".solid"))),
      silence && el("p", `${sentence(silence.reason)}.`),
      el("p.muted.small", el("a", run.run, toRun(run)), run.acquired_at && ` · ${moment(run.acquired_at)}`), verdictBody(run, false, toTrend(run)),
      changed.length > 0 && el("p.small.muted", "Changed: ", changed.map((each, n) => [n > 0 && ", ", el("a", {href: toTrend(run)(each.metric)}, each.metric)])), more);
  }

  async function showRun() {
    const run = await api(`runs/${Number(asked.get("run"))}/verdict`, guide);
    const comment = el("input", {value: run.comment});
    document.querySelector("h1").textContent = run.run;
    fill(page, runCard(run, null, el(".row.fields", field("Comment", comment, ".grow"), markButtons(run, showRun, comment))), el("p", el("a", {href: address("/instruments", guide)}, "All instruments")));
  }
  if (asked.has("run")) return showRun();

  const [summary, cards, questions, limitList, editor] = [el("p.muted", "Judging the latest runs…"), el("div"), el("div"), el("div"), el("div")];
  const guideInput = (key, type) => el("input", {type, value: guide[key], onchange() { guide[key] = this.value; history.replaceState(null, "", address("/instruments", guide)); refresh(); }});
  fill(page, summary, cards, questions,
    el(".card", {id: "limits"}, el(".row.apart", el("h3", "The lab's limits"), el("button.primary", "Add limit", {onclick: () => editLimit({})})), editor, limitList),
    card("Guide set", "Name runs that set the good level. Otherwise it comes from each instrument's latest good runs.",
      el(".row.fields", field("Labels, with * for anything", guideInput("guide", "text"), ".grow"), field("From", guideInput("guide_since", "date")), field("Until", guideInput("guide_until", "date")))));

  async function editLimit(limit) {
    const metrics = new Map((await api("metrics")).map((each) => [each.metric, each.plain_name === each.metric ? each.metric : `${each.plain_name} (${each.metric})`]));
    if (limit.metric && !metrics.has(limit.metric)) metrics.set(limit.metric, limit.metric);
    const names = [...new Set([...instruments.map((each) => each.instrument), limit.instrument])].filter(Boolean);
    const texts = {metric: choice([...metrics], limit.metric), instrument: choice([["", "All"], ...names], limit.instrument || ""), role: el("input", {value: limit.role || "", placeholder: "All"})};
    const bounds = BOUNDS.map((key) => [key, el("input", {type: "number", step: "any", value: limit[key] ?? ""})]);
    const done = () => { fill(editor); return refresh(); };
    function onsubmit(event) {
      event.preventDefault();
      const given = [...Object.entries(texts).map(([key, input]) => [key, input.value || null]), ...bounds.map(([key, input]) => [key, input.value === "" ? null : Number(input.value)])];
      send("PUT", "limits", {id: limit.id, ...Object.fromEntries(given)}).then(done);
    }
    fill(editor, el("form", {onsubmit}, el(".row.fields", field("Metric", texts.metric, ".grow"), field("Instrument", texts.instrument), field("Role", texts.role, ".slim")),
      el(".row.fields", bounds.map(([key, input]) => field(sentence(key.replace("_", " ")), input, ".slim")), el("button.primary", "Save"), el("button", "Cancel", {type: "button", onclick: () => fill(editor)}),
        limit.id && el("button", "Delete", {type: "button", onclick: () => confirm("Delete this limit?") && send("DELETE", `limits/${limit.id}`).then(done)}))));
  }

  async function refresh() {
    const [{runs, silent, remarks, worth_marking: worth}, limits] = await Promise.all([api("alerts", {...guide, last: RECENT}), api("limits")]);
    complain(null);
    const rank = (own) => Object.keys(TONES).indexOf(own.at(-1).verdict);
    const series = [...Map.groupBy(runs, seriesName).values()].sort((a, b) => rank(a) - rank(b));
    const counts = Map.groupBy(series, (own) => own.at(-1).verdict);
    fill(summary, `Latest runs: ${[...counts].map(([word, own]) => `${own.length} ${word}`).join(", ")}${silent.length ? `; ${plural(silent.length, "instrument")} silent` : ""}. `, el("a", {href: "/log"}, "Event log"));
    fill(cards, series.map((own) => runCard(own.at(-1), silent.find((each) => each.instrument === own[0].instrument), el(".row.apart", el(".grow", streak(own, toRun)), markButtons(own.at(-1), refresh)))),
      remarks.map((text) => el("p.muted.small", sentence(text))));
    fill(questions, worth.length > 0 && card("Were these runs good?", "Your marks on these would teach the most. Later runs are judged by what they teach.",
      worth.map((id) => runs.find((run) => run.run_id === id)).map((run) => el(".row.apart.place", el(".grow", el("a", run.run, toRun(run)), el(".muted.small", `${seriesName(run)}: ${run.reason}`)), markButtons(run, refresh)))));
    const columns = [{title: "Metric", value: (each) => each.metric}, ...["instrument", "role"].map((key) => ({title: sentence(key), value: (each) => each[key] || "All"})),
      ...BOUNDS.map((key) => ({title: sentence(key.replace("_", " ")), value: (each) => each[key]})), {title: "", value: () => "", cell: (each) => el("button", "Edit", {onclick: () => editLimit(each)})}];
    fill(limitList, limits.length ? table(columns, limits) : el("p.muted", "None yet. A limit, such as at least 3,000 peptides, holds from the first run."));
  }
  await refresh();
  setInterval(() => document.hidden || refresh(), 300000);
})();
