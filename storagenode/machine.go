package storagenode

import (
	"crypto/sha256"
	"encoding/hex"
	"os"
)

// machineID is the same for the nodes on one machine, and tells nothing else about it.
// It is empty if the machine cannot be identified.
//
// Linux's boot id comes first: containers on one host share it, and copies of a virtual
// machine's image do not. Neither is true of a host name or of /etc/machine-id.
func machineID() string {
	id, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		name, _ := os.Hostname()
		id = []byte(name)
	}
	if len(id) == 0 {
		return ""
	}
	sum := sha256.Sum256(append([]byte("decstore/machine/1"), id...))
	return hex.EncodeToString(sum[:16])
}
