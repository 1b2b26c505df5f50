package translate

import (
	"cmp"
	"context"
	"time"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/page"
	"github.com/galley/galley/internal/rules/unit"
)

// ReplacedText is a text that a person gave a unit, and that another has taken the place of.
type ReplacedText struct {
	Key    string // as it was then
	Source string // the source text that it translated
	Text   string
	Status Status
	By     string
	At     time.Time
	// ReplacedBy edited, imported, merged or deleted, or ran the machine, at ReplacedAt.
	ReplacedBy string
	ReplacedAt time.Time
}

// Replaced lists the texts that a unit had before, newest first, or with an empty key those of all
// the locale's units. A catalog's key has those of its earlier names too. To restore one, pass its Text
// to [Service.Edit].
//
// A unit keeps as many as the collection's MaxVersions, for as long as its MaxAge. A branch lists
// only the texts that were written and replaced there.
func (s *Service) Replaced(ctx context.Context, ref galley.Ref, key string, opts *galley.PageOptions) (galley.Page[ReplacedText], error) {
	var found galley.Page[ReplacedText]
	err := unit.Run(ctx, s.st, unit.Operation{Verb: "list replaced texts of", Ref: address.Ref(ref), Run: func(ctx context.Context, session *unit.Session) error {
		p, err := session.Replaced(ctx, key, page.Options(*cmp.Or(opts, new(galley.PageOptions))))
		found = galley.Page[ReplacedText]{Next: p.Next}
		for _, r := range p.Items {
			found.Items = append(found.Items, ReplacedText{r.Key, r.Source, r.Text, Status(r.Status), r.By, r.At, r.ReplacedBy, r.ReplacedAt})
		}
		return err
	}})
	return found, err
}
