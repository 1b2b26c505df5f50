// Package transfer writes a store as JSON Lines, and reads those back, or a host's own content in the
// same format.
//
// An export only reads. An import inserts records of every kind as they were, and runs no
// collection's hook. Both hold each document to the checks of package integrity.
package transfer

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/document"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/internal/rules/integrity"
	"github.com/galley/galley/store"
)

// Progress counts what has been done so far.
type Progress struct {
	Documents int
	Versions  int
	Events    int
}

const mendFirst = "run Repair, and mend what it leaves"

type exporter struct {
	t        *line.Txn
	refs     []address.Ref
	progress func(Progress)
	out      *jsontext.Encoder
	done     Progress
	branches map[string]bool // those that were written, if not all are
	chosen   []string        // the IDs of the documents that were written, if not all are
}

// Export writes the documents of refs with all that they own, or the whole store if there are none.
func Export(ctx context.Context, t *line.Txn, w io.Writer, refs []address.Ref, progress func(Progress)) (Progress, error) {
	if err := t.Maintain(ctx); err != nil {
		return Progress{}, err
	}
	out := bufio.NewWriter(w)
	x := &exporter{t: t, refs: refs, progress: progress, out: jsontext.NewEncoder(out), branches: map[string]bool{}}
	if err := x.put(entry{Galley: &headerEntry{format}}); err != nil {
		return Progress{}, err
	}
	if err := x.allBranches(ctx); err != nil {
		return Progress{}, err
	}
	if err := x.documents(ctx); err != nil {
		return Progress{}, err
	}
	if err := x.schedules(ctx); err != nil {
		return Progress{}, err
	}
	if err := x.notifications(ctx); err != nil {
		return Progress{}, err
	}
	if err := x.events(ctx); err != nil {
		return Progress{}, err
	}
	if err := x.put(entry{End: &endEntry{x.done.Documents, x.done.Events}}); err != nil {
		return Progress{}, err
	}
	return x.done, out.Flush()
}

// put does not use encoding/json, which is several times slower over raw content.
func (x *exporter) put(e entry) error {
	return jsonv2.MarshalEncode(x.out, e, jsonv2.Deterministic(true), jsonv1.OmitEmptyWithLegacySemantics(true), jsonv1.FormatDurationAsNano(true))
}

// documents writes each owner before its children, so that an import that stops
// leaves a sound store.
func (x *exporter) documents(ctx context.Context) error {
	tree := func(roots []store.Document) error {
		return x.t.Descend(ctx, roots, store.LockNone, func(docs []store.Document) error { return x.batch(ctx, docs) })
	}
	if len(x.refs) > 0 {
		roots, err := x.chosenRoots(ctx)
		if err != nil {
			return err
		}
		return tree(roots)
	}
	if orphans, err := x.t.Audit().Orphans(ctx, 1); err != nil {
		return err
	} else if len(orphans) > 0 {
		return fault.Errorf(fault.ErrCorrupt, "some records belong to no document; "+mendFirst)
	}
	total := 0
	err := x.t.EachBatch(ctx, "", func(docs []store.Document) error {
		total += len(docs)
		return tree(slices.DeleteFunc(docs, func(d store.Document) bool { return d.Parent != "" }))
	})
	if err != nil || total == x.done.Documents {
		return err
	}
	return fault.Errorf(fault.ErrCorrupt, "%d documents have a missing owner or own themselves; "+mendFirst, total-x.done.Documents)
}

// chosenRoots returns the chosen documents that no other chosen one owns.
func (x *exporter) chosenRoots(ctx context.Context) (roots []store.Document, err error) {
	chosen := map[string]store.Document{}
	for _, ref := range x.refs {
		doc, err := integrity.Document(ctx, x.t, ref)
		if err != nil {
			return nil, err
		}
		chosen[doc.ID] = doc
	}
	for _, id := range slices.Sorted(maps.Keys(chosen)) {
		owners, err := document.Owners(ctx, x.t, chosen[id].Parent, store.LockNone)
		if err != nil {
			return nil, err
		}
		owned := slices.ContainsFunc(owners, func(up string) bool { return chosen[up].ID != "" })
		if !owned || slices.Contains(owners, id) { // a cycle is reported, not skipped
			roots = append(roots, chosen[id])
		}
	}
	return roots, nil
}

func (x *exporter) batch(ctx context.Context, docs []store.Document) error {
	parents, err := x.t.Parents(ctx, docs)
	if err != nil {
		return err
	}
	if len(x.refs) > 0 {
		x.chosen = append(x.chosen, line.DocumentIDs(docs)...)
	}
	return integrity.Each(ctx, x.t, docs, func(d *dossier.Dossier, damage *integrity.Violation) error {
		if damage != nil {
			return fault.Errorf(fault.ErrCorrupt, "a document is damaged; "+mendFirst+": %s", damage)
		}
		if err := x.document(ctx, d, parents[d.Parent]); err != nil {
			return fmt.Errorf("%s: %w", address.Ref(address.Of(d.Document)), err)
		}
		x.done.Documents++
		x.progress(x.done)
		return nil
	})
}
