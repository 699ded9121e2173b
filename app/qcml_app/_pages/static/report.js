"use strict";

(() => {
  const report = JSON.parse(document.getElementById("data").textContent);
  let show = () => {};
  const open = (n) => show(n);
  report.verdicts.forEach((run, n) => (report.entries[n].judged = run));
  if (report.verdicts.length) document.getElementById("verdicts").append(verdictsView(report.verdicts, report.latest, open));
  if (report.comparison) {
    report.comparison.runs.forEach((run, n) => (run.verdict = report.verdicts[n].verdict));
    const trend = comparison(report.comparison, open);
    document.getElementById("groups").append(groupsView(report, trend, open));
  }
  for (const result of report.hpp) document.getElementById("hpp").append(hppView(result));
  if (report.entries.length) show = details(document.getElementById("details"), report.entries, report.terms, report.first);
  for (const link of document.querySelectorAll("[data-entry]")) link.onclick = () => show(Number(link.dataset.entry));
})();
