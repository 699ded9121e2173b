// A run's verdict, as the report and the web page show it.
"use strict";

const TONES = {fail: "error", warn: "warning", unknown: "info", pass: "good"};
const GROUPS = {identification: "Identification", quantification: "Quantification", sample: "Sample", LC: "Chromatography", source: "Ion source", MS1: "MS1", MS2: "MS2", "": "Other metrics"};
const capital = (text) => (/^[a-z-]+( |,|:|$)/.test(text) ? text[0].toUpperCase() + text.slice(1) : text);
const verdictBadge = (verdict, spec = "") => el(`span.badge.${TONES[verdict]}${spec}`, verdict);
const seriesName = (run) => (run.instrument || "Unnamed instrument") + (run.group ? ` · ${run.group}` : "");

/** A headline number, and where it lies against the usual range. `target` gives the address of its trend. */
function tile(number, target) {
  const {value, low, high} = number;
  let range = null;
  if (low !== null) {
    const [from, to] = [Math.min(0, value, low), Math.max(0, value, high) * 1.1];
    const share = (each) => (100 * (each - from)) / (to - from || 1);
    const [band, dot] = [el("div"), el("span")];
    Object.assign(band.style, {left: `${share(low)}%`, width: `${share(high) - share(low)}%`});
    dot.style.left = `${share(value)}%`;
    range = [el(".range", band, dot), `usually ${shown(low)} to ${shown(high)}`];
  }
  return el(`.tile.${TONES[number.verdict]}`, el(target ? "a" : "span", capital(number.name), target && {href: target(number.metric)}),
    el("b", `${shown(value)} ${number.unit}`.trim()), range || "no usual range yet");
}

function verdictBody(run, withBadge, target) {
  // Tables have zeros for what a method does not measure.
  const worstFirst = run.headlines.filter((each) => each.value || each.verdict !== "unknown").toSorted((a, b) => ["warn", "fail"].indexOf(b.verdict) - ["warn", "fail"].indexOf(a.verdict));
  const kept = new Set(worstFirst.slice(0, 8));
  return [
    el("p", withBadge && [verdictBadge(run.verdict, ".solid"), " "], `${capital(run.reason)}.`),
    run.advice && el("p.small", el("b", "What to check: "), run.advice),
    el(".tiles", run.headlines.filter((each) => kept.has(each)).map((each) => tile(each, target))),
  ];
}

/** A square for each of these runs, oldest first. `linked` gives the properties of its link. */
const streak = (runs, linked) => el(".streak", runs.map((run) => el(`a.${TONES[run.verdict]}`, {title: `${run.run}: ${run.verdict}`, ariaLabel: `${run.run}: ${run.verdict}`, ...linked(run)})));

function verdictsView(runs, latest, open) {
  const opener = (run) => ({href: "#details", onclick: () => open(runs.indexOf(run))});
  const counts = Object.keys(TONES).map((word) => [word, runs.filter((run) => run.verdict === word).length]).filter(([, count]) => count);
  function view(run) {
    const own = runs.filter((each) => seriesName(each) === seriesName(run) && each.acquired_at).sort((a, b) => a.acquired_at.localeCompare(b.acquired_at));
    const which = latest.length === runs.length ? "" : run.acquired_at ? "latest run: " : "worst run: ";
    return el(`.card.edge.${TONES[run.verdict]}`, el(".row.apart", el("h3", run.instrument ? seriesName(run) : run.run), verdictBadge(run.verdict, ".solid")),
      el("p.muted.small", capital(which), el("a", run.run, opener(run)), run.acquired_at && ` · ${moment(run.acquired_at)}`), verdictBody(run), which && streak(own.slice(-60), opener));
  }
  return el("div", runs.length > 1 && el(".row", counts.map(([word, count]) => el(`span.badge.${TONES[word]}`, `${count.toLocaleString("en")} ${word}`))), latest.map((n) => view(runs[n])));
}
