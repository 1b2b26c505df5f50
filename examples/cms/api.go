package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"mime"
	"net/http"
	"strings"

	"github.com/galley/galley"
	"github.com/galley/galley/translate"
)

// reply returns a function that answers with the result of a call.
func reply(w http.ResponseWriter) func(any, error) error {
	return func(value any, err error) error {
		if err != nil {
			return err
		}
		return writeJSON(w, http.StatusOK, value)
	}
}

// replyTagged answers with something that a later write can be based on.
func replyTagged(w http.ResponseWriter, value any, token galley.Token, err error) error {
	if err == nil {
		w.Header().Set("ETag", `"`+string(token)+`"`)
	}
	return reply(w)(value, err)
}

func ifMatch(r *http.Request) (galley.Token, error) {
	if token := strings.Trim(strings.TrimPrefix(r.Header.Get("If-Match"), "W/"), `"`); token != "" {
		return galley.Token(token), nil
	}
	return "", errNoBase
}

func (s *server) apiList(w http.ResponseWriter, r *http.Request) error {
	return reply(w)(s.st.List(r.Context(), pages.Name, &galley.Query{Drafts: true, Cursor: r.FormValue("cursor")}))
}

func (s *server) apiDraft(w http.ResponseWriter, r *http.Request) error {
	d, err := s.st.Drafts().Get(r.Context(), refOf(r))
	return replyTagged(w, d, d.Token, err)
}

// apiSave creates the page if the request has If-None-Match: *, and autosaves if it has ?autosave.
func (s *server) apiSave(w http.ResponseWriter, r *http.Request) error {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return err
	}
	if r.Header.Get("If-None-Match") == "*" {
		d, err := s.st.Drafts().Create(r.Context(), refOf(r), json.RawMessage(body), nil)
		return replyTagged(w, d, d.Token, err)
	}
	base, err := ifMatch(r)
	if err != nil {
		return err
	}
	save := s.st.Drafts().Save
	if r.URL.Query().Has("autosave") {
		save = s.st.Drafts().Autosave
	}
	d, err := save(r.Context(), refOf(r), base, json.RawMessage(body), nil)
	return replyTagged(w, d, d.Token, err)
}

func (s *server) apiPublish(w http.ResponseWriter, r *http.Request) error {
	base, err := ifMatch(r)
	if err != nil {
		return err
	}
	return reply(w)(s.st.Snapshots().Publish(r.Context(), refOf(r), base, nil))
}

func (s *server) apiVersions(w http.ResponseWriter, r *http.Request) error {
	return reply(w)(s.st.Versions().List(r.Context(), refOf(r), &galley.ListOptions{Cursor: r.FormValue("cursor")}))
}

func (s *server) apiVersion(w http.ResponseWriter, r *http.Request) error {
	return reply(w)(s.st.Versions().Get(r.Context(), refOf(r), number(r.PathValue("number"))))
}

// apiTranslate translates into each ?lang=, or into all.
func (s *server) apiTranslate(w http.ResponseWriter, r *http.Request) error {
	if s.machine == nil {
		return errNotConfigured
	}
	return reply(w)(s.tr.Translate(r.Context(), refOf(r), s.machine, &translate.MachineOptions{Locales: r.URL.Query()["lang"]}))
}

func (s *server) apiTranslations(w http.ResponseWriter, r *http.Request) error {
	return reply(w)(s.tr.List(r.Context(), refOf(r)))
}

func (s *server) apiTranslation(w http.ResponseWriter, r *http.Request) error {
	t, err := s.tr.Get(r.Context(), refOf(r))
	return replyTagged(w, t, t.Token, err)
}

// apiUnit takes {"text": "...", "reviewed": true}, with the unit's Token in If-Match.
func (s *server) apiUnit(w http.ResponseWriter, r *http.Request) error {
	base, err := ifMatch(r)
	if err != nil {
		return err
	}
	var patch struct {
		Text     string
		Reviewed bool
	}
	if err := json.NewDecoder(r.Body).Decode(&patch); err != nil {
		return badRequest(err)
	}
	u, err := s.tr.Edit(r.Context(), refOf(r), r.PathValue("unit"), base, patch.Text, &translate.EditOptions{Reviewed: patch.Reviewed})
	return replyTagged(w, u, u.Token, err)
}

func (s *server) apiPublishTranslation(w http.ResponseWriter, r *http.Request) error {
	base, err := ifMatch(r)
	if err != nil {
		return err
	}
	return reply(w)(s.tr.Publish(r.Context(), refOf(r), base, nil))
}

// apiExport takes ?format=xliff, xliff-1.2 or json.
func (s *server) apiExport(w http.ResponseWriter, r *http.Request) error {
	format, ref := translate.FileFormat(r.FormValue("format")), refOf(r)
	var file bytes.Buffer
	if err := s.tr.Export(r.Context(), ref, &file, &translate.ExportOptions{Format: format}); err != nil {
		return err
	}
	mediaType, extension := "application/xliff+xml", ".xlf"
	if format == translate.JSON {
		mediaType, extension = "application/json", ".json"
	}
	w.Header().Set("Content-Type", mediaType)
	disposition := mime.FormatMediaType("attachment", map[string]string{"filename": ref.Key + "." + ref.Locale + extension})
	w.Header().Set("Content-Disposition", cmp.Or(disposition, "attachment"))
	_, err := file.WriteTo(w)
	return err
}

// apiImport takes a file of any format as its body, and ?dry-run.
func (s *server) apiImport(w http.ResponseWriter, r *http.Request) error {
	return reply(w)(s.tr.Import(r.Context(), refOf(r), r.Body, &translate.ImportOptions{DryRun: r.URL.Query().Has("dry-run")}))
}

func (s *server) apiUpload(w http.ResponseWriter, r *http.Request) error {
	if s.crowdin == nil {
		return errNotConfigured
	}
	return reply(w)(s.crowdin.Upload(r.Context(), refOf(r), nil))
}

func (s *server) apiWebhook(w http.ResponseWriter, r *http.Request) error {
	if s.webhook == nil {
		return errNotConfigured
	}
	s.webhook.ServeHTTP(w, r.WithContext(galley.WithActor(r.Context(), galley.Actor{ID: "crowdin", System: true})))
	return nil
}
