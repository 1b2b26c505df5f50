//go:build !unix

package testdb

import "os/exec"

func runAsServer(*exec.Cmd) error { return nil }

func giveToServer(string) error { return nil }
