package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/galley/galley"
	"github.com/galley/galley/translate"
)

func (s *server) translation(w http.ResponseWriter, r *http.Request) error {
	return s.translationForm(w, r, view{}, nil)
}

func (s *server) translationForm(w http.ResponseWriter, r *http.Request, v view, problem error) error {
	t, err := s.tr.Get(r.Context(), refOf(r))
	d, missing := s.st.Drafts().Get(r.Context(), pageRef(r.PathValue("key"), ""))
	if err := errors.Join(err, missing); err != nil {
		return err
	}
	v["Title"], v["Draft"], v["Translation"], v["Machine"], v["Problem"] = "Translation", d, t, s.machine != nil, problem
	status := http.StatusOK
	if problem != nil {
		status = statusOf(problem)
	}
	return render(w, r, status, "translation", v)
}

// submitTranslation saves the units that were changed or ticked before it does anything else.
func (s *server) submitTranslation(w http.ResponseWriter, r *http.Request) error {
	ctx, ref := r.Context(), refOf(r)
	refused, err := s.saveUnits(r)
	v := view{"Refused": refused}
	switch action := r.FormValue("action"); {
	case err != nil:
	case action == "publish":
		err = s.publishTranslation(ctx, ref)
	case action == "machine" && s.machine != nil:
		var reports []translate.MachineReport
		reports, err = s.tr.Translate(ctx, ref, s.machine, nil)
		for _, report := range reports {
			for key, why := range report.Failed {
				err = errors.Join(err, badRequest(fmt.Errorf("%s: %w", key, why)))
			}
		}
	case action == "import":
		file, _, missing := r.FormFile("file")
		if err = badRequest(errors.New("choose a file to upload")); missing == nil {
			defer file.Close()
			v["Report"], err = s.tr.Import(ctx, ref, file, nil)
		}
		return s.translationForm(w, r, v, err)
	}
	if err != nil {
		return s.translationForm(w, r, v, err)
	}
	return redirect(w, r, r.URL.EscapedPath())
}

// saveUnits returns the texts that were refused, by key, so that the form can show them again.
func (s *server) saveUnits(r *http.Request) (refused map[string]string, err error) {
	refused = map[string]string{}
	for _, key := range r.Form["unit"] {
		typed, confirmed := text(r, "text "+key), r.Form.Has("confirm "+key)
		if typed == text(r, "was "+key) && !confirmed {
			continue
		}
		base := galley.Token(r.FormValue("token " + key))
		if _, problem := s.tr.Edit(r.Context(), refOf(r), key, base, typed, &translate.EditOptions{Reviewed: true}); problem != nil {
			refused[key], err = typed, errors.Join(err, problem)
		}
	}
	return refused, err
}

func (s *server) publishTranslation(ctx context.Context, ref galley.Ref) error {
	t, err := s.tr.Get(ctx, ref)
	if err == nil {
		_, err = s.tr.Publish(ctx, ref, t.Token, nil)
	}
	return err
}
