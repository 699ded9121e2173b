// Drop files to validate, repair or convert them.
"use strict";

(() => {
  const limit = Number(document.body.dataset.limit);
  const profile = choice([["default", "Default"], ["strict", "Strict: every MUST is an error"]]);
  const picker = el("input", {type: "file", multiple: true, onchange() { take(picker.files); picker.value = ""; }});
  const zone = el("label.drop.empty", picker, el("h3", "Drop files here, or click to choose"),
    el("p.muted", `mzQC, qcML or mzTab, up to ${shown(limit / 1e6)} MB each. Tables and search results can be converted. Nothing is kept.`));
  const results = el("div");
  fill(page, zone, el(".row", field("Profile", profile)), results);

  addEventListener("dragover", (event) => { event.preventDefault(); zone.classList.add("over"); });
  addEventListener("dragleave", () => zone.classList.remove("over"));
  addEventListener("drop", (event) => { event.preventDefault(); zone.classList.remove("over"); take(event.dataTransfer.files); });

  const take = (files) => results.prepend(...[...files].map(examine));

  function examine(file) {
    const [findings, account] = [el("div", el(".card.muted", "Checking…")), el("div")];
    const send = (path, values) => request(path, {name: file.name, ...values}, {method: "POST", body: file});
    const failure = (error) => el(".card.edge.error", withCode(sentence(error.message)));
    const action = (text, path, values, spec = "") => el(`button${spec}`, text, {async onclick() {
      this.disabled = true;
      try {
        const response = await send(path, values());
        const name = decodeURIComponent(response.headers.get("Content-Disposition")?.split("''")[1] || `${file.name}.html`);
        const {notes = [], valid} = JSON.parse(response.headers.get("Qcml-Account") || "{}");
        save(await response.blob(), name);
        fill(account, el(`.card.edge.${valid === false ? "warning" : "good"}`, el("h3", `Saved ${name}`),
          valid === false && el("p", "Some errors need a person. Drop the saved file here to see them."), el("ul.small", notes.map((note) => el("li", note)))));
      } catch (error) { fill(account, failure(error)); }
      this.disabled = false;
    }});
    const format = choice(["mzQC", "qcML", "mzTab", "tsv", "csv", "xlsx"]);
    format.ariaLabel = "Format";
    const questions = el("div");
    const actions = el(".row", action("Save findings", "validate", () => ({format: "html", profile: profile.value})), action("Convert to", "convert", () => ({to: format.value})), format);
    if (file.size > limit) return el("section", el("h2", file.name), failure(new Error("the file is over the limit; `qcml serve --max-upload` raises it")));
    send("validate", {format: "both", profile: profile.value}).then((response) => response.json()).then(({files: [report], html}) => {
      findings.innerHTML = html; // the server has escaped all that came from the file
      format.value = {mzQC: "qcML", mzTab: "tsv", "mzTab-M": "tsv"}[report.format] || "mzQC";
      if (report.findings.some((finding) => finding.fixable)) actions.prepend(action("Repair and save", "fix", () => ({}), ".primary"));
      if (!report.valid) ask().catch(() => {}); // a file that `fix` cannot take has no questions
    }, (error) => fill(findings, failure(error)));
    return el("section", el("h2", file.name), actions, questions, account, findings);

    /** The form of `qcml fix --set --accept`. An answer may bring further questions, which are added to it. */
    async function ask(form = {boxes: new Map(), inputs: new Map()}) {
      const values = () => ({
        accept: [...form.boxes].filter(([, box]) => box.checked).map(([code]) => code),
        set: [...form.inputs].filter(([, input]) => input.value.trim()).map(([key, input]) => `${key}=${input.value}`),
      });
      const {proposals, needs} = await (await send("fix", {...values(), format: "json"})).json();
      if (!proposals.length && !needs.length) return;
      if (!form.answers) {
        [form.answers, form.facts] = [el("div"), el("div")];
        const button = action("Repair with these answers", "fix", values, ".primary");
        button.addEventListener("click", () => ask(form).catch(() => {})); // the button itself shows a failure
        fill(questions, el(".card", el("h3", "With your help, more can be repaired"),
          el("p.muted", "Tick the likely answers that are right, and give the facts that you know. No measured value is altered."),
          form.answers, form.facts, el(".row", button)));
      }
      for (const {code} of proposals) {
        if (form.boxes.has(code)) continue;
        form.boxes.set(code, el("input", {type: "checkbox", name: code}));
        form.answers.append(el("label", form.boxes.get(code), " ", el("code", code)),
          el("ul.small", proposals.filter((each) => each.code === code).map((each) => el("li", each.text))));
      }
      for (const {key, text} of needs.filter((need) => !form.inputs.has(need.key))) {
        form.inputs.set(key, el("input", {type: "text", name: key}));
        form.facts.append(el(".row.fields", field(`${key}: ${text}`, form.inputs.get(key), ".grow")));
      }
    }
  }
})();
