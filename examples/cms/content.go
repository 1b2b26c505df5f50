package main

import (
	"context"
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/galley/galley"
	"github.com/galley/galley/translate"
)

// Page is this site's content.
type Page struct {
	Title   string `json:"title"`
	Summary string `json:"summary"`
	Body    string `json:"body"`
}

// Paragraphs splits the body at blank lines.
func (p Page) Paragraphs() []string { return strings.Split(strings.TrimSpace(p.Body), "\n\n") }

const maxTitle = 120

var languages = map[string]string{"en": "English", "de": "Deutsch", "fr": "Français"}

var pages = galley.Collection{
	Name: "pages", SourceLocale: "en", Locales: []string{"de", "fr"},
	Indexed: []galley.Field{{Path: "title"}}, Searched: []string{"title", "summary", "body"},
	Validate: func(_ context.Context, c galley.Candidate) error { return c.Decode(new(Page)) },
	// A draft may be unfinished.
	ValidatePublish: func(_ context.Context, c galley.Candidate) error {
		var p Page
		problems := []error{c.Decode(&p)}
		if strings.TrimSpace(p.Title) == "" || utf8.RuneCountInString(p.Title) > maxTitle {
			problems = append(problems, galley.FieldError{Field: "title", Message: "needs 1 to 120 characters"})
		}
		if strings.TrimSpace(p.Body) == "" {
			problems = append(problems, galley.FieldError{Field: "body", Message: "is empty"})
		}
		return errors.Join(problems...)
	},
}

var translatable = translate.Schema{Entity: "page", Fields: []translate.Field{
	{Path: "title", Context: "Title", MaxLength: maxTitle}, {Path: "summary", Context: "Summary"}, {Path: "body", Context: "Body"},
}}

// samples has each page's versions. All are published, but for the last of a page that ends with an empty one.
var samples = map[string][]Page{
	"opening-hours": {
		{"Opening hours", "When the reading room is open.", "The reading room opens at nine on weekdays and closes at five.\n\n" +
			"Bring your card. Bags stay in the lockers by the entrance.\n\nWe are closed on public holidays."},
		{"Opening hours", "When the reading room and the archive are open.", "The reading room opens at eight on weekdays and closes at seven.\n\n" +
			"Bring your card or a photo ID. Bags and coats stay in the lockers by the entrance.\n\n" +
			"The archive is open on Saturdays by appointment.\n\nWe are closed on public holidays."},
	},
	"welcome": {{"Welcome to the Harbour Library", "Books, maps and a quiet desk by the water.",
		"We lend books, sea charts and recordings to anyone who lives or works in the harbour district.\n\nMembership is free."}},
	"events": {
		{"Events this autumn", "Readings and workshops.", "A bookbinding workshop meets on the first Tuesday of each month."},
		{"Events this winter", "Readings and workshops.", "A bookbinding workshop meets on the first Tuesday of each month.\n\nPoetry evenings begin in January."}, {},
	},
	"volunteering": {{"Volunteering", "Help us to catalogue the map collection.", "No experience is needed."}, {}},
}

var welcomeInFrench = []string{"Bienvenue à la bibliothèque du port", "Des livres, des cartes et une table tranquille au bord de l’eau.",
	"Nous prêtons des livres, des cartes marines et des enregistrements à tous ceux qui vivent ou travaillent dans le quartier du port.\n\nL’inscription est gratuite."}

// seed fills an empty store.
func (s *server) seed(ctx context.Context) error {
	if n, err := s.st.Count(ctx, pages.Name, &galley.Query{Drafts: true}); err != nil || n > 0 {
		return err
	}
	return s.st.Transact(ctx, func(ctx context.Context, _ *galley.Store) error {
		for key, versions := range samples {
			if err := s.seedPage(ctx, pageRef(key, ""), versions); err != nil {
				return err
			}
		}
		ctx, fr := galley.WithActor(ctx, galley.Actor{ID: users[2]}), pageRef("welcome", "fr")
		t, err := s.tr.Get(ctx, fr)
		for i := 0; i < len(t.Units) && err == nil; i++ {
			_, err = s.tr.Edit(ctx, fr, t.Units[i].Key, t.Units[i].Token, welcomeInFrench[i], &translate.EditOptions{Reviewed: true})
		}
		if err == nil {
			_, err = s.tr.Publish(ctx, fr, galley.Force, nil)
		}
		return err
	})
}

func (s *server) seedPage(ctx context.Context, ref galley.Ref, versions []Page) (err error) {
	var d galley.Draft
	for i := 0; i < len(versions) && versions[i] != (Page{}) && err == nil; i++ {
		ctx := galley.WithActor(ctx, galley.Actor{ID: users[i%2]})
		if i == 0 {
			d, err = s.st.Drafts().Create(ctx, ref, versions[i], nil)
		} else {
			d, err = s.st.Drafts().Save(ctx, ref, d.Token, versions[i], nil)
		}
		if pending := i+1 < len(versions) && versions[i+1] == (Page{}); err == nil && !pending {
			_, err = s.st.Snapshots().Publish(ctx, ref, d.Token, nil)
		}
	}
	return err
}
