package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/diff"
	"github.com/galley/galley/slug"
	"github.com/galley/galley/translate"
)

func editURL(key string) string { return "/admin/p/" + url.PathEscape(key) }

// text returns a field of a form, without the carriage returns that browsers add.
func text(r *http.Request, name string) string {
	return strings.ReplaceAll(r.FormValue(name), "\r\n", "\n")
}

func tokenOf(r *http.Request) galley.Token { return galley.Token(r.FormValue("token")) }

func (s *server) list(w http.ResponseWriter, r *http.Request) error {
	list, err := s.st.List(r.Context(), pages.Name, &galley.Query{Drafts: true, Cursor: r.FormValue("after")})
	translations := make([][]translate.Translation, len(list.Items))
	for i := 0; i < len(translations) && err == nil; i++ {
		translations[i], err = s.tr.List(r.Context(), list.Items[i].Ref)
	}
	if err != nil {
		return err
	}
	return render(w, r, http.StatusOK, "list", view{"Title": "Pages", "List": list, "Translations": translations})
}

func (s *server) create(w http.ResponseWriter, r *http.Request) error {
	d, err := s.st.Drafts().Create(r.Context(), pageRef(slug.Make(text(r, "title")), ""), Page{Title: text(r, "title")}, nil)
	if err != nil {
		return err
	}
	return redirect(w, r, editURL(d.Ref.Key))
}

func (s *server) edit(w http.ResponseWriter, r *http.Request) error { return s.form(w, r, nil, nil) }

// form shows the draft, or the text of a submission that was refused.
func (s *server) form(w http.ResponseWriter, r *http.Request, typed *Page, problem error) error {
	var stored Page
	d, err := s.st.Drafts().Get(r.Context(), refOf(r))
	if err != nil {
		return err
	}
	if err := d.Decode(&stored); err != nil {
		return err
	}
	schedules, err := s.st.Schedules().List(r.Context(), &galley.ScheduleListOptions{Ref: d.Ref})
	if err != nil {
		return err
	}
	policy, _ := s.st.Collection(pages.Name)
	v := view{
		"Title": stored.Title, "Draft": d, "Token": d.Token, "Page": cmp.Or(typed, &stored), "Stored": stored, "Problem": problem,
		"Schedules": schedules.Items, "Interval": policy.AutosaveInterval.Milliseconds(),
	}
	if problem == nil {
		return render(w, r, http.StatusOK, "edit", v)
	}
	if typed == nil || !errors.Is(problem, galley.ErrConflict) {
		if typed != nil {
			v["Token"] = tokenOf(r) // the text is still based on that
		}
		return render(w, r, statusOf(problem), "edit", v)
	}
	mine, err := json.Marshal(typed)
	if err == nil {
		v["Diff"], err = diff.Compare(d.Content, mine)
	}
	if err != nil {
		return err
	}
	return render(w, r, statusOf(problem), "conflict", v)
}

// submit saves what was typed before it does anything else with the page.
func (s *server) submit(w http.ResponseWriter, r *http.Request) (err error) {
	ctx, ref, base, action := r.Context(), refOf(r), tokenOf(r), r.FormValue("action")
	if action == "discard" {
		_, err = s.st.Drafts().Discard(ctx, ref, base, nil)
	} else {
		typed := Page{text(r, "title"), text(r, "summary"), text(r, "body")}
		d, refused := s.st.Drafts().Save(ctx, ref, base, typed, &galley.SaveOptions{Merge: action == "save"})
		if refused != nil {
			return s.form(w, r, &typed, refused)
		}
		err = s.act(ctx, d, action, r)
	}
	if err != nil {
		return s.form(w, r, nil, err)
	}
	return redirect(w, r, editURL(ref.Key))
}

func (s *server) act(ctx context.Context, d galley.Draft, action string, r *http.Request) (err error) {
	switch action {
	case "publish":
		_, err = s.st.Snapshots().Publish(ctx, d.Ref, d.Token, nil)
	case "unpublish":
		err = s.st.Snapshots().Unpublish(ctx, d.Ref, &galley.UnpublishOptions{IfLive: new(number(r.FormValue("live")))})
	case "schedule":
		at, invalid := time.Parse("2006-01-02T15:04", r.FormValue("at"))
		if invalid != nil {
			return badRequest(errors.New("choose a date and a time to publish at"))
		}
		_, err = s.st.Schedules().Publish(ctx, d.Ref, d.Token, at, nil)
	default:
		if id, found := strings.CutPrefix(action, "cancel "); found {
			err = s.st.Schedules().Cancel(ctx, id)
		}
	}
	return err
}

func (s *server) preview(w http.ResponseWriter, r *http.Request) error {
	var p Page
	d, err := s.st.Drafts().Get(r.Context(), refOf(r))
	if err != nil {
		return err
	}
	if err := d.Decode(&p); err != nil {
		return err
	}
	return render(w, r, http.StatusOK, "preview", view{"Title": p.Title, "Page": p})
}

// history shows what one version, by default the draft, changed from its parent.
func (s *server) history(w http.ResponseWriter, r *http.Request) error {
	ctx, ref := r.Context(), refOf(r)
	d, err := s.st.Drafts().Get(ctx, ref)
	if err != nil {
		return err
	}
	versions, err := s.st.Versions().List(ctx, ref, &galley.ListOptions{Cursor: r.FormValue("after")})
	if err != nil {
		return err
	}
	shown, err := s.st.Versions().Get(ctx, ref, cmp.Or(number(r.FormValue("version")), d.Version))
	if err != nil {
		return err
	}
	changes, err := diff.Compare(json.RawMessage(`{"title":"","summary":"","body":""}`), shown.Content)
	if shown.Parent != 0 {
		changes, err = s.st.Versions().Diff(ctx, galley.Point{Ref: ref, Version: shown.Parent}, galley.Point{Ref: ref, Version: shown.Number})
	}
	if err != nil {
		return err
	}
	return render(w, r, http.StatusOK, "history", view{
		"Title": "History", "Draft": d, "Versions": versions, "After": r.FormValue("after"), "Shown": shown, "Diff": changes,
	})
}

func (s *server) restore(w http.ResponseWriter, r *http.Request) error {
	if _, err := s.st.Drafts().Restore(r.Context(), refOf(r), tokenOf(r), number(r.FormValue("version")), nil); err != nil {
		return err
	}
	return redirect(w, r, editURL(r.PathValue("key")))
}

func (s *server) integrity(w http.ResponseWriter, r *http.Request) (err error) {
	var report galley.Report
	if r.Method == http.MethodPost {
		report, err = s.st.Repair(r.Context(), &galley.RepairOptions{Deep: true})
	} else {
		report, err = s.st.Check(r.Context(), &galley.CheckOptions{Deep: true})
	}
	if err != nil {
		return err
	}
	return render(w, r, http.StatusOK, "integrity", view{"Title": "Integrity", "Report": report})
}
