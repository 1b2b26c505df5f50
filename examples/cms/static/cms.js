// Autosave for the page form. Everything else is plain forms.
const form = document.getElementById("editor");
if (form) {
  const status = document.getElementById("status");
  const field = (name) => form.elements[name];
  let timer, saving = Promise.resolve(), busy = false, unsaved = false;

  async function autosave() {
    const content = { title: field("title").value, summary: field("summary").value, body: field("body").value };
    busy = true;
    unsaved = false;
    try {
      const response = await fetch(form.dataset.autosave, {
        method: "PUT", headers: { "If-Match": `"${field("token").value}"` }, body: JSON.stringify(content),
      });
      const result = await response.json();
      if (response.status === 409) throw new Error("someone else has changed this page. Press Save to combine your texts.");
      if (!response.ok) throw new Error(result.error);
      field("token").value = result.Token;
      status.textContent = `Autosaved as version ${result.Version}`;
      status.className = "quiet";
      if (result.State === "changed") {
        const badge = document.querySelector("#state .badge");
        badge.className = "badge changed";
        badge.textContent = "published, with changes";
      }
      document.getElementById("preview").contentWindow.location.reload();
    } catch (error) {
      unsaved = true;
      status.textContent = `Not saved: ${error.message}`;
      status.className = "notice warn";
    }
    busy = false;
  }

  form.addEventListener("input", (event) => {
    if (event.target.name === "at") return;
    unsaved = true;
    clearTimeout(timer);
    timer = setTimeout(() => (saving = saving.then(autosave)), form.dataset.interval);
  });
  // A form that went off during an autosave would carry the token from before it.
  form.addEventListener("submit", (event) => {
    clearTimeout(timer);
    unsaved = false;
    if (busy) {
      event.preventDefault();
      saving.then(() => form.requestSubmit(event.submitter));
    }
  });
  addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
}
