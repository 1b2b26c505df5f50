// Package assembly says what other features may do with a line that is assembled from units: when
// it may be saved to, published, and stay live. Package unit stores the units, and assembles.
//
// It only reads, and answers.
package assembly

import (
	"context"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// CheckSaves refuses a direct write to a line whose working state is units.
func CheckSaves(l *line.Line) error {
	if l.Work == store.WorkSaves {
		return nil
	}
	return fault.Errorf(fault.ErrInvalid, "it is assembled from units, so it cannot be changed directly; edit the units, with package translate or catalog")
}

// CheckCurrent refuses to publish a draft that is behind its units.
func CheckCurrent(l *line.Line) error {
	if l.Work != store.WorkUnits {
		return nil
	}
	return fault.Errorf(fault.ErrInvalid, "its units have changed since it was assembled; publish or assemble it with package translate or catalog")
}

// CheckPublishable refuses to publish a placeholder, or a translation ahead of its source.
func CheckPublishable(ctx context.Context, t *line.Txn, l *line.Line, v store.Version) error {
	if l.Work == store.WorkSaves {
		return nil
	}
	d, err := line.DetailsOf(v)
	if err != nil {
		return err
	}
	if d.Placeholder {
		return fault.Errorf(fault.ErrInvalid, "version %d is only the placeholder that its units started with; publish it with package translate or catalog", v.Number)
	}
	if !FollowsSource(l.At, l.Line) {
		return nil
	}
	return checkSourcePublished(ctx, t, l, v, d)
}
