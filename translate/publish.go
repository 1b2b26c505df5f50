package translate

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/base/token"
	"github.com/galley/galley/internal/rules/unit"
	"github.com/galley/galley/translate/internal/tokens"
)

// PublishOptions are the options of [Service.Publish] and [Service.Assemble].
type PublishOptions struct {
	// AllowGaps puts the source's text where a page's unit is missing or stale, and accepts a
	// page in which the schema finds no text. A catalog never needs it: that leaves out what is
	// missing, and keeps what is stale.
	AllowGaps bool
	Message   string // for the version
	// IgnoreReferences is as in [galley.PublishOptions].
	IgnoreReferences bool
}

// IncompleteError names the units that keep a translation from being assembled. It matches
// [galley.ErrInvalid].
type IncompleteError struct {
	Missing, Stale []string // keys
}

func (e *IncompleteError) Error() string {
	const shown = 3
	keys := append(e.Missing[:len(e.Missing):len(e.Missing)], e.Stale...)
	if len(keys) > shown {
		keys = append(keys[:shown:shown], "others")
	}
	return fmt.Sprintf("it is incomplete, with %d missing and %d stale (%s); translate them, or pass AllowGaps", len(e.Missing), len(e.Stale), strings.Join(keys, ", "))
}

// Unwrap returns [galley.ErrInvalid].
func (e *IncompleteError) Unwrap() error { return galley.ErrInvalid }

// Publish assembles one locale from its units and makes that live, recording the source's version
// and checksum. base is the translation's Token, or [galley.Force]. It gives [galley.ErrConflict] if a
// unit or the source has changed since, an [IncompleteError], and [galley.ErrInvalid] if that version
// of the source has not been published.
func (s *Service) Publish(ctx context.Context, ref galley.Ref, base galley.Token, opts *PublishOptions) (live galley.Snapshot, err error) {
	o := *cmp.Or(opts, new(PublishOptions))
	err = s.assemble(ctx, ref, "publish the translation", base, o, true, func(ctx context.Context, draft galley.Token) (err error) {
		live, err = s.st.Snapshots().Publish(ctx, ref, draft, &galley.PublishOptions{IgnoreReferences: o.IgnoreReferences})
		return err
	})
	if err != nil {
		return galley.Snapshot{}, err
	}
	return live, nil
}

// Assemble is Publish without going live. Its draft can be previewed, scheduled, or released together
// with its source. A translation on a branch is assembled before the branch is reviewed and released;
// the release assembles it again, with what main has published since.
func (s *Service) Assemble(ctx context.Context, ref galley.Ref, base galley.Token, opts *PublishOptions) (draft galley.Draft, err error) {
	err = s.assemble(ctx, ref, "assemble", base, *cmp.Or(opts, new(PublishOptions)), false, func(ctx context.Context, _ galley.Token) (err error) {
		draft, err = s.st.Drafts().Get(ctx, ref)
		return err
	})
	if err != nil {
		return galley.Draft{}, err
	}
	return draft, nil
}

func (s *Service) assemble(ctx context.Context, ref galley.Ref, verb string, base galley.Token, o PublishOptions, toPublish bool,
	then func(context.Context, galley.Token) error,
) error {
	policy, _ := s.st.Collection(ref.Collection)
	return s.with(ctx, ref, operation{verb: verb, write: true, force: base == galley.Force, source: policy.Catalog}, func(ctx context.Context, j *job) error {
		if base != galley.Force && base != j.token() {
			if err := tokens.Check(token.Translation, base); err != nil {
				return err
			}
			return fault.Errorf(galley.ErrConflict, "its units or its source have changed since it was read; reload it or pass Force")
		}
		a, err := j.assembly(o.AllowGaps)
		if err != nil {
			return err
		}
		a.Message, a.ToPublish = o.Message, toPublish
		draft, err := j.Assemble(ctx, a)
		if err != nil {
			return err
		}
		return then(ctx, galley.Token(draft))
	})
}

func (j *job) assembly(allowGaps bool) (a unit.Assembly, err error) {
	if j.policy.Catalog {
		return j.Flat()
	}
	gaps := new(IncompleteError)
	for i, seg := range j.Segments {
		if j.Matched[i].Text == "" {
			gaps.Missing = append(gaps.Missing, seg.Key)
		} else if !j.Fresh(i) {
			gaps.Stale = append(gaps.Stale, seg.Key)
		}
	}
	switch {
	case len(gaps.Missing)+len(gaps.Stale) > 0 && !allowGaps:
		return a, gaps
	case len(j.Segments) == 0 && !allowGaps:
		return a, fault.Errorf(galley.ErrInvalid, "the schema finds no text in it; check the paths against its JSON names, or pass AllowGaps to publish it as it is")
	}
	return j.Inject()
}
