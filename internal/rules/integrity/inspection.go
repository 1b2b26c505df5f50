package integrity

import (
	"context"
	"errors"
	"fmt"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/dossier"
	"github.com/galley/galley/store"
)

const fromBackup = "restore the document from a backup or an export"

// finding is a violation, with its remedy if it has one.
type finding struct {
	Violation
	line *dossier.History // if it is on one
	fix  fix
}

// fix repairs one violation. It may change the line that it was found on, which is
// stored afterwards.
type fix func(context.Context, *line.Txn) error

// errDeclined is returned by a fix that finds it would be unsafe, and changes nothing.
var errDeclined = errors.New("the fix was declined")

// inspection gathers the findings of one document.
type inspection struct {
	*line.Engine
	*dossier.Dossier
	line  *dossier.History // the one that is being looked at, if any
	found []finding
}

// flag records a violation. What has no fix gets advice instead.
func (in *inspection) flag(invariant, record string, remedy fix, format string, args ...any) {
	at := address.Of(in.Document)
	if in.line != nil {
		at = address.OfLine(in.Document, in.line.Line)
		// A fix finds records by number, and could take the wrong ones.
		if remedy != nil && misnumbered(in.line) {
			remedy, format = nil, format+" (once the line's numbers are sound)"
		}
	}
	v := Violation{invariant, in.RefOf(at), in.ID, record, fmt.Sprintf(format, args...), remedy != nil}
	in.found = append(in.found, finding{v, in.line, remedy})
}

func (in *inspection) first() *Violation {
	if len(in.found) == 0 {
		return nil
	}
	return &in.found[0].Violation
}

// inspect calls visit with the findings of each of the documents. It is the list of their checks.
func inspect(ctx context.Context, t *line.Txn, docs []store.Document, deep bool, visit func(*inspection) error) error {
	parents, err := ancestry(ctx, t, docs)
	if err != nil {
		return err
	}
	clashes, err := t.Audit().Clashes(ctx, line.DocumentIDs(docs))
	if err != nil {
		return err
	}
	clashesOf, branches := map[string][]store.Clash{}, map[string]store.Branch{}
	for _, c := range clashes {
		clashesOf[c.Document] = append(clashesOf[c.Document], c)
	}
	return dossier.Each(ctx, t, docs, func(d *dossier.Dossier) error {
		if err := readBranches(ctx, t, d, branches); err != nil {
			return err
		}
		in := &inspection{Engine: t.Engine, Dossier: d}
		in.checkPlace(parents, clashesOf[d.ID])
		in.checkRecords()
		if err := in.checkIndex(ctx, t, deep); err != nil {
			return err
		}
		in.checkBranches(branches)
		if err := in.checkBytes(ctx, t, deep); err != nil {
			return err
		}
		return visit(in)
	})
}
