package past

import (
	"cmp"
	"context"
	"slices"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Cost is what one model's stored versions of one document cost, in all locales.
type Cost struct {
	Of              store.Address
	Provider, Model string
	Versions        int
	Total           float64
}

// Costs totals the generations of a document and all that it owns, or of a whole
// collection if ref has no key.
func Costs(ctx context.Context, t *line.Txn, ref address.Ref) (costs []Cost, err error) {
	if _, err := t.Policy(ref.Collection); err != nil {
		return nil, err
	}
	visit := func(docs []store.Document) error {
		found, err := costsOf(ctx, t, docs)
		costs = append(costs, found...)
		return err
	}
	if ref.Key == "" {
		err = t.EachBatch(ctx, ref.Collection, visit)
		return costs, err
	}
	doc, err := t.Document(ctx, ref, line.ActionReadDraft, store.LockNone)
	if err != nil {
		return nil, err
	}
	err = t.Descend(ctx, []store.Document{doc}, store.LockNone, visit)
	return costs, err
}

func costsOf(ctx context.Context, t *line.Txn, docs []store.Document) (costs []Cost, err error) {
	lines, err := t.Lines().List(ctx, line.DocumentIDs(docs))
	if err != nil {
		return nil, err
	}
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: line.IDs(lines), Generated: true})
	if err != nil {
		return nil, err
	}
	linesOf, versionsOf := line.ByDocument(lines), map[int64][]store.Version{}
	for _, v := range versions {
		versionsOf[v.Line] = append(versionsOf[v.Line], v.Version)
	}
	for _, doc := range docs {
		var totals []Cost
		for _, l := range linesOf[doc.ID] {
			if ok, err := t.May(ctx, line.ActionReadDraft, address.OfLine(doc, l), doc); err != nil {
				return nil, err
			} else if !ok {
				continue
			}
			if totals, err = addCosts(totals, address.Of(doc), versionsOf[l.ID]); err != nil {
				return nil, err
			}
		}
		slices.SortFunc(totals, func(a, b Cost) int { return cmp.Or(cmp.Compare(a.Provider, b.Provider), cmp.Compare(a.Model, b.Model)) })
		costs = append(costs, totals...)
	}
	return costs, nil
}

func addCosts(totals []Cost, of store.Address, versions []store.Version) ([]Cost, error) {
	for _, v := range versions {
		d, err := line.DetailsOf(v)
		if err != nil {
			return nil, err
		}
		g := cmp.Or(d.Generation, new(line.Generation))
		i := slices.IndexFunc(totals, func(c Cost) bool { return c.Provider == g.Provider && c.Model == g.Model })
		if i < 0 {
			i, totals = len(totals), append(totals, Cost{Of: of, Provider: g.Provider, Model: g.Model})
		}
		totals[i].Versions++
		totals[i].Total += g.Cost
	}
	return totals, nil
}
