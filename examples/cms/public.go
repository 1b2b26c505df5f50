package main

import (
	"cmp"
	"net/http"
	"strconv"

	"github.com/galley/galley"
	"github.com/galley/galley/translate"
)

// This file is what readers see. None of it can reach a draft.

func langOf(r *http.Request) string {
	if lang := r.FormValue("lang"); languages[lang] != "" {
		return lang
	}
	return pages.SourceLocale
}

func (s *server) home(w http.ResponseWriter, r *http.Request) error {
	list, err := s.st.List(r.Context(), pages.Name, &galley.Query{Sort: galley.SortBy("title"), Cursor: r.FormValue("after"), WithoutContent: true})
	served := make([]translate.Served, len(list.Items))
	for i := 0; i < len(served) && err == nil; i++ {
		served[i], err = s.tr.Serve(r.Context(), list.Items[i].Ref, langOf(r))
	}
	if err != nil {
		return err
	}
	return render(w, r, http.StatusOK, "home", view{"Title": "Harbour Library", "Lang": langOf(r), "Pages": served, "Next": list.Next})
}

func (s *server) search(w http.ResponseWriter, r *http.Request) error {
	hits, err := s.st.Search(r.Context(), r.FormValue("q"), &galley.SearchOptions{Locale: langOf(r), Cursor: r.FormValue("after")})
	if err != nil {
		return err
	}
	return render(w, r, http.StatusOK, "search", view{"Title": "Search", "Lang": langOf(r), "Query": r.FormValue("q"), "Hits": hits})
}

func (s *server) page(w http.ResponseWriter, r *http.Request) error {
	served, err := s.tr.Serve(r.Context(), refOf(r), cmp.Or(r.FormValue("lang"), r.Header.Get("Accept-Language")))
	if err != nil {
		return err
	}
	w.Header().Set("Cache-Control", "public, no-cache")
	w.Header().Set("Vary", "Accept-Language")
	w.Header().Set("X-Translation-Stale", strconv.FormatBool(served.Stale))
	return show(w, r, served)
}

// snapshot can be cached for good, because this site never deletes a page. One that does would put the
// DocumentID in the URL.
func (s *server) snapshot(w http.ResponseWriter, r *http.Request) error {
	snapshot, err := s.st.Snapshots().Get(r.Context(), pageRef(r.PathValue("key"), r.FormValue("lang")), number(r.PathValue("number")))
	if err != nil {
		return err
	}
	w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	return show(w, r, translate.Served{Snapshot: snapshot, Locale: cmp.Or(snapshot.Ref.Locale, pages.SourceLocale)})
}

func show(w http.ResponseWriter, r *http.Request, served translate.Served) error {
	etag := strconv.Quote(served.DocumentID + "-" + served.Locale + "-" + strconv.Itoa(served.Number) + "-" + strconv.FormatBool(served.Stale))
	w.Header().Set("ETag", etag)
	w.Header().Set("Content-Language", served.Locale)
	if r.Header.Get("If-None-Match") == etag {
		w.WriteHeader(http.StatusNotModified)
		return nil
	}
	var p Page
	if err := served.Decode(&p); err != nil {
		return err
	}
	return render(w, r, http.StatusOK, "page", view{"Title": p.Title, "Lang": served.Locale, "Page": p, "Served": served})
}
