package galley_test

import (
	"fmt"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func (e env) blameOf(at galley.Point) []string {
	return Map(Must(e.Versions().Blame(e.ctx, at)), func(a galley.Attribution) string {
		return fmt.Sprintf("%s %s: %s %d@%s", a.Path, a.Text, a.Author, a.Version, a.Branch)
	})
}

func TestBlameFollowsMerges(t *testing.T) {
	each(t, galley.Collection{}, func(e env) {
		put := func(actor string, ref galley.Ref, body string) {
			Must(e.Drafts().Save(e.as(actor).ctx, ref, galley.Force, post{"T", body}, nil))
		}
		e.forkStart("title=T")
		put("first", hello, "one\ntwo\nthree")
		e.publish(hello)
		put("brancher", forkHello, "one\ntwo\n3")
		put("second", hello, "1\ntwo\nthree")
		e.publish(hello)
		e.mergeUpdateB()
		e.as("merger").mergeB()
		want := []string{"/body 1: second 3@", "/body two: first 2@", "/body 3: brancher 3@b", "/title T: editor-1 1@"}
		Equal(e.blameOf(galley.Point{Ref: hello}), want)
		Equal(e.blameOf(galley.Point{Ref: forkHello}), want)
		Equal(e.blameOf(galley.Point{Ref: forkHello, Live: true})[2], "/body three: first 2@")
		Equal(Must(e.Versions().Blame(e.ctx, galley.Point{Ref: hello}))[1],
			galley.Attribution{Path: "/body", Line: 2, Text: "two", Version: 2, Author: "first", At: e.version(hello, 2).CreatedAt})

		// What is gone falls to the next version, even if the branch's name is used again.
		OK(e.Branches().Abandon(e.ctx, "b"))
		Must(e.Branches().Delete(e.ctx, "b", nil))
		Must(e.Branches().Create(e.ctx, "b", nil))
		put("stranger", forkHello, "1\ntwo\n3")
		Must(e.Versions().Delete(e.ctx, hello, 1, nil))
		Equal(e.blameOf(galley.Point{Ref: hello})[2:], []string{"/body 3: merger 4@", "/title T: first 2@"})

		Must(e.importText(`{"document":{"collection":"posts","key":"loop"}}
{"version":{"author":"self","merged_from":{"version":1},"content":{"n":1}}}`))
		Equal(e.blameOf(galley.Point{Ref: key("loop")}), []string{"/n 1: self 1@"})
	})
}
