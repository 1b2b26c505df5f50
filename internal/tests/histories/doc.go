// Package histories plays seeded random histories over main and two branches, in which
// each value has one owner, and holds them against three oracles:
//
//  1. Nothing conflicts, and each owner's last value is what a merge gives main's draft
//     and what a release makes live.
//  2. Nothing is ever live that nobody published or released.
//  3. Retention, trimming events, deleting old versions, and an export and import change
//     no result.
//
// The oracles follow from what the manual promises. They merge nothing: they only
// remember who wrote what, and so share no logic with the product.
package histories
