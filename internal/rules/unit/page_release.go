package unit

import (
	"context"

	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/assembly"
	"github.com/galley/galley/internal/rules/merge"
)

// This file picks the source that the release of a branch assembles a page with.

// asAssembled is for a page of format 1, whose schema is not known.
func (sh *Sheet) asAssembled(ctx context.Context) (Assembly, error) {
	l := sh.line
	v, err := sh.session.upgraded(ctx, l, l.Draft)
	if err != nil {
		return Assembly{}, err
	}
	source, err := sh.sourceOf(ctx, v)
	if err == nil && (len(sh.dirty) > 0 || !source.onMain || (sh.readers != 0 && l.Base != sh.readers)) {
		err = errReassemble
	}
	return Assembly{Content: v.Content, SourceVersion: source.Number}, err
}

var errReassemble = fault.Errorf(fault.ErrConflict, "it, or its source, has changed on main since the branch assembled it; update the branch, and assemble it again")

// assemblePage assembles a page with the first source that leaves no gap that neither side had.
func (sh *Sheet) assemblePage(ctx context.Context, sourceReleased bool) (Assembly, error) {
	s, l := sh.session, sh.line
	sides := []*line.Line{l, l.Main}
	var sources []Version
	gaps := map[[2]string]bool{}
	for i, number := range []int{l.Draft, sh.readers} {
		if number == 0 {
			continue
		}
		v, err := s.upgraded(ctx, sides[i], number)
		if err != nil {
			return Assembly{}, err
		}
		source, err := sh.sourceOf(ctx, v)
		if err != nil {
			return Assembly{}, err
		}
		segments, _ := sh.locate(source) // what cannot be taken apart has none
		texts := sh.TextsOf(v)
		for _, seg := range segments {
			if texts[seg.Key] == seg.Text {
				gaps[[2]string{seg.Family, seg.Text}] = true
			}
		}
		sources = append(sources, source)
	}
	sources, err := sh.candidates(ctx, sources, sourceReleased)
	if err != nil {
		return Assembly{}, err
	}
	for _, source := range sources {
		table, err := sh.beside(source)
		if err != nil {
			return Assembly{}, err
		}
		complete := true
		for i, seg := range table.Segments {
			complete = complete && (table.Fresh(i) || gaps[[2]string{seg.Family, seg.Text}])
		}
		if complete {
			return table.Inject()
		}
	}
	return Assembly{}, errReassemble
}

// candidates returns the sources on main that a page may be released with, the best first. used
// holds those of the branch's draft, and of what is live. Where they agree, the page's structure
// stays as it is. Otherwise it takes the live source, or one that brings back nothing which that has
// corrected.
func (sh *Sheet) candidates(ctx context.Context, used []Version, sourceReleased bool) ([]Version, error) {
	s, own, last := sh.session, used[0], used[len(used)-1]
	source, err := s.fetch(ctx, s.at.Policy.SourceLocale)
	if err != nil {
		return nil, err
	}
	if source.Main.Live == 0 {
		return nil, assembly.ErrSourceNotLive
	}
	live, err := s.upgraded(ctx, source.Main, source.Main.Live)
	if err != nil {
		return nil, err
	}
	published, err := assembly.PublishedAs(ctx, s.t, source.Main, own.Checksum)
	if err != nil || len(published) == 0 || own.Checksum == live.Checksum { // whose files are the latest
		return []Version{live}, err
	}
	agreed, reviewed := len(used) > 1 && own.Checksum == last.Checksum, s.at.Policy.RequireReview
	switch {
	case agreed && (!sourceReleased || reviewed):
		return []Version{last, live}, nil
	case agreed || last.Number > own.Number:
		return []Version{live, last}, nil
	}
	corrected, err := merge.Corrects(live.Content, own.Content)
	switch {
	case corrected:
		return []Version{live}, err
	case reviewed: // it is what was approved
		return []Version{own, live}, err
	}
	return []Version{live, own}, err
}
