// Package hostile makes a well-formed request for every function of the chaincode,
// and malformed ones from those. The chaincode's own tests and those on a running
// ledger share them.
package hostile

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"

	"github.com/decstore/decstore/internal/accesstree"
	"github.com/decstore/decstore/internal/record"
	"github.com/decstore/decstore/internal/seal"
)

// Scene is what the requests refer to. With a field left zero, the requests that
// need it are still well formed, but are refused.
type Scene struct {
	Owner, Admin, Other record.Member   // of one organisation; Other holds no grant
	Certificate         []byte          // of that organisation, with a subject that no member has
	Tree                accesstree.Tree // the Owner's
	Space, EmptySpace   string          // opaque paths that the Owner manages
	File                string          // an opaque path in Space
	Version, Upload     record.ID       // the File's first version, and an unfinished one
	Multipart           record.ID       // an upload to File, which has Piece
	Piece               record.PieceRef
	Bundle              record.Bundle  // signed for, and not yet recorded
	Role                record.Role    // the Admin's, with Other as a member
	OtherOrg            string         // not the admin's
	Node, OtherNode     string         // of the same organisation
	Cluster             uint64         // of which Node holds a disk
	Move                record.MoveRef // pending, to Node
}

// Encode returns a request as JSON.
func Encode(request any) []byte {
	data, err := json.Marshal(request)
	if err != nil {
		panic(err)
	}
	return data
}

func (s Scene) access(space, path string) record.Access {
	proof, _ := s.Tree.Prove(space)
	return record.Access{Path: path, Claim: accesstree.Claim{Proof: proof}}
}

// Requests returns a request for each function, by its name. Functions that take
// none have nil.
func (s Scene) Requests() map[string][]byte {
	all := map[string][]byte{record.Purge.String(): nil, record.Nodes.String(): nil, record.Orgs.String(): nil, record.Identify.String(): nil}
	for _, group := range []map[fmt.Stringer]any{s.members(), s.grants(), s.files(), s.history(), s.multiparts(), s.placement()} {
		for function, request := range group {
			all[function.String()] = Encode(request)
		}
	}
	return all
}

var (
	page    = record.Page{After: "0"}
	wrapped = record.WrappedKey{Epoch: 1, Key: []byte("key")}
)

func (s Scene) members() map[fmt.Stringer]any {
	public, wraps := seal.Keyring{}.With(seal.Key{9}).Public(), map[string][]byte{s.Admin.Name: {1}}
	return map[fmt.Stringer]any{
		record.Enrol:        record.Enrolment{PublicKey: s.Owner.PublicKey},
		record.Members:      page,
		record.RevokeMember: record.Named{Name: s.Other.Name},
		record.RebindMember: record.Rebinding{Member: s.Other.Name, Certificate: s.Certificate},
		record.SetAuditor:   record.Auditorship{Member: s.Other.Name, Auditor: true},
		record.GetStanding:  record.StandingQuery{Name: s.Other.Name, Partial: true},
		record.LeaveRole:    record.RoleLeaving{Role: s.Role.Name, Member: s.Other.Name},
		record.ClaimTurns:   record.TurnClaim{},
		record.Vote:         record.Ballot{Org: s.OtherOrg, Motion: record.Expel, Witnesses: []string{s.Other.Name}},
		record.CreateRole:   record.RoleChange{Role: "role:new@" + s.Admin.Org, PublicKey: public, Wraps: wraps},
		record.ChangeRole:   record.RoleChange{Role: s.Role.Name, Previous: s.Role.PublicKey, Remove: []string{s.Other.Name}, PublicKey: public, Wraps: wraps},
		record.RemoveRole:   record.Named{Name: s.Role.Name},
		record.Roles:        page,
		record.GetRole:      record.Named{Name: s.Role.Name},
	}
}

func (s Scene) grants() map[fmt.Stringer]any {
	space, file, fresh := s.access(s.Space, s.Space), s.access(s.Space, s.File), record.ID{7}.String()
	id, _ := record.SpaceOf(s.Space)
	return map[fmt.Stringer]any{
		record.CreateSpace: record.NewSpace{Name: "new", Code: "xor", LogReads: true, Update: record.TreeUpdate{
			Principal: s.Owner.Name, Pruned: s.Tree.Encode(), Recipient: sha256.Sum256(s.Owner.PublicKey),
			Changes: []accesstree.Leaf{{Path: fresh, Right: accesstree.Manage, Key: []byte("key")}},
		}},
		record.RemoveSpace: s.access(s.EmptySpace, s.EmptySpace),
		record.GetSpaces:   record.SpacesQuery{IDs: []record.ID{id}, Name: "new"},
		record.BeginRekey:  space,
		record.FinishRekey: record.RekeyEnd{Access: space, Epoch: 2},
		record.UpdateTree: record.TreeUpdate{
			Principal: s.Other.Name, Pruned: accesstree.Tree{}.Encode(), Claim: space.Claim, Recipient: sha256.Sum256(s.Other.PublicKey), Epoch: 1,
			Changes: []accesstree.Leaf{{Path: s.File, Right: accesstree.Read, Key: []byte("key")}},
		},
		record.Deny:     record.Denial{Access: file, Principal: s.Other.Name},
		record.Lift:     record.Lifting{Access: file, Principal: s.Other.Name, Pruned: accesstree.Tree{}.Encode()},
		record.Denied:   record.DeniedQuery{Principal: s.Other.Name, Paths: []string{s.File}},
		record.Grantees: record.GranteesQuery{Page: page, Space: id},
		record.SetSpace: record.SpaceChange{Access: space, AllowCrowding: new(true), LogReads: new(false), KeepingChange: record.KeepingChange{
			KeepDeleted: new(record.Seconds(60)), KeepVersions: new(1), Retain: new(record.Seconds(60)), Governance: new(true), Quota: new(int64(1 << 30)),
		}},
		record.IndexTrees:   []record.WholeTree{{Principal: s.Owner.Name, Tree: s.Tree.Encode()}},
		record.CheckAccess:  record.AccessCheck{Access: file, Member: s.Owner.Name, Right: accesstree.Write},
		record.GetPrincipal: record.Named{Name: s.Owner.Name},
		record.Principals:   page,
	}
}

func (s Scene) files() map[fmt.Stringer]any {
	space, _ := record.SpaceOf(s.Space)
	date := time.Unix(1_800_000_060, 0)
	trashed := record.TrashRef{Access: s.access(s.Space, s.Space+"/removed")}
	file, folder := s.access(s.Space, s.File), record.AccessPage{Access: s.access(s.Space, s.Space), Page: record.Page{After: "-"}}
	opening := record.Opening{Access: file, Version: 1, Page: 1}
	write := record.Write{Path: s.Space + "/new", SegmentSize: record.MinSegmentSize, Finish: &record.Finish{Key: wrapped, IfAbsent: true}}
	for i, segment := range s.Bundle.Segments {
		write.Segments = append(write.Segments, [2]int{0, i})
		write.Finish.Size += int64(segment.Size)
	}
	return map[fmt.Stringer]any{
		record.Put:         record.PutBatch{Bundles: []record.Bundle{s.Bundle}, Claims: []accesstree.Claim{file.Claim}, Writes: []record.Write{write}},
		record.Uploads:     folder,
		record.AbortUpload: record.UploadRef{Access: file, ID: s.Upload},
		record.Open:        []record.Opening{{Access: file}, opening},
		record.Locate:      record.Locatings{Node: s.Node, Items: []record.Locating{{Path: s.File, Version: 1, Page: 1, Reader: s.Owner.Name}}},
		record.LogRead:     opening,
		record.List:        record.Listing{AccessPage: folder, Recursive: true, Limit: 2},
		record.Names:       record.NamesQuery{AccessPage: folder, Trash: true},
		record.Describe:    record.Describing{Access: folder.Access, Paths: []string{"a", "folder/file", "absent"}},
		record.Versions:    record.AccessPage{Access: file, Page: page},
		record.Origins:     record.OriginsQuery{AccessPage: record.AccessPage{Access: file, Page: page}, Version: 1},
		record.Rename: record.Renaming{
			From: file, To: s.access(s.Space, s.Space+"/moved"), First: 1,
			Keys: []record.RenamedKey{{Version: s.Version, Old: wrapped, New: wrapped}},
		},
		record.MakeFolder: s.access(s.Space, s.Space+"/made"),
		record.Trash:      folder,
		record.Restore:    trashed,
		record.EmptyTrash: record.Emptying{TrashRef: trashed, From: 1, Override: true},
		record.SetHold:    record.Holding{Access: file, Held: true},
		record.Holds:      folder,
		record.Retain:     record.Retaining{Access: file, Version: 1, Until: date},
		record.GetUse:     record.UseQuery{Space: space},
		record.GetAgenda:  record.AgendaQuery{Now: date},
		record.Tend:       record.Upkeep{Chores: record.Chores{Stamps: []string{"0"}, Due: []string{"0"}, Charges: []string{"0"}, Census: true}, At: date},
		record.Remove:     []record.Removal{{Access: file}},
	}
}

func (s Scene) history() map[fmt.Stringer]any {
	space, _ := record.SpaceOf(s.Space)
	file := s.access(s.Space, s.File)
	version := record.VersionRef{Access: file, Version: 1, ID: s.Version}
	document := record.Document{Text: []byte("text"), Key: wrapped}
	return map[fmt.Stringer]any{
		record.GetHistory:     record.AccessPage{Access: file, Page: page},
		record.RemoveVersion:  record.VersionRemoval{VersionRef: version, Override: true},
		record.RemoveMarker:   record.MarkerRemoval{Access: s.access(s.Space, s.Space+"/removed"), Before: 1, Time: time.Unix(1_800_000_000, 0)},
		record.SetTags:        record.Tagging{VersionRef: version, Tags: []byte("tags")},
		record.SetDocument:    record.DocumentChange{Access: s.access(s.Space, s.Space), Name: record.DocumentTags, Document: document},
		record.GetDocument:    record.DocumentQuery{Space: space, Name: record.DocumentTags},
		record.DescribeFolder: record.FolderDescription{Access: s.access(s.Space, s.Space+"/made"), Document: document},
		record.GetFolder:      s.access(s.Space, s.Space+"/folder"),
	}
}

func (s Scene) multiparts() map[fmt.Stringer]any {
	file := s.access(s.Space, s.File)
	upload := record.UploadRef{Access: file, ID: s.Multipart}
	terms := record.MultipartTerms{Salt: record.ID{1}, SegmentSize: record.MinSegmentSize, Attributes: []byte("sealed")}
	return map[fmt.Stringer]any{
		record.BeginMultipart:    record.NewMultipart{Access: file, MultipartTerms: terms},
		record.CompleteMultipart: record.Completion{UploadRef: upload, List: record.PieceList{s.Piece}, Finish: record.Finish{Size: s.Piece.Size, Key: wrapped}},
		record.Multiparts:        record.AccessPage{Access: s.access(s.Space, s.Space), Page: record.Page{After: "-"}},
		record.Pieces:            record.PiecesQuery{UploadRef: upload, After: 1, Limit: 2},
		record.GetPieceList:      record.Opening{Access: file, Version: 1},
	}
}

// PiecePut returns the other kind of request for the function put: one that replaces Piece.
func (s Scene) PiecePut() []byte {
	finish := &record.PieceFinish{PieceRef: record.PieceRef{Number: s.Piece.Number, Salt: record.ID{2}}, Multipart: s.Multipart, Attributes: []byte("sealed")}
	write := record.Write{Path: s.File, SegmentSize: record.MinSegmentSize, Piece: finish}
	for i, segment := range s.Bundle.Segments {
		write.Segments = append(write.Segments, [2]int{0, i})
		finish.Size += int64(segment.Size)
	}
	claims := []accesstree.Claim{s.access(s.Space, s.File).Claim}
	return Encode(record.PutBatch{Bundles: []record.Bundle{s.Bundle}, Claims: claims, Writes: []record.Write{write}})
}

func (s Scene) placement() map[fmt.Stringer]any {
	held := record.NodeClusters{Node: s.Node, Clusters: []uint64{s.Cluster}}
	placing := record.Placing{Code: "xor", Need: 1, Avoid: []string{s.OtherNode}, Skip: []uint64{s.Cluster}}
	cluster := record.ClusterPage{Page: page, Cluster: s.Cluster}
	return map[fmt.Stringer]any{
		record.RegisterNode:   record.Registration{Node: "new", Subject: "CN=new", Capacity: 1 << 30},
		record.EnrolNode:      record.NodeEnrolment{Node: s.Node, Address: "127.0.0.1:1"},
		record.ResizeNode:     record.Resizing{Node: s.Node, Capacity: 1 << 30},
		record.DrainNode:      record.Named{Name: s.Node},
		record.DeclareLost:    record.Named{Name: s.Node},
		record.ReportSilent:   record.Silence{Node: s.Node, Subject: s.OtherNode, Silent: true, Cause: record.CauseStuck},
		record.ReportRoom:     record.RoomReport{Node: s.Node, Full: true},
		record.ReportComplete: record.Completeness{Node: s.Node, Cluster: s.Cluster, Incomplete: true},
		record.ReturnNode:     record.Return{Node: s.Node, Disks: []record.DiskRef{{Cluster: s.Cluster}}, Last: true},
		record.Place:          placing,
		record.OpenCluster:    placing,
		record.Clusters:       record.ClustersQuery{Page: page, Node: s.Node, IDs: []uint64{s.Cluster}, Judge: true},
		record.Segments:       record.SegmentsQuery{ClusterPage: cluster, IDs: []record.ID{s.Version}},
		record.Homed:          cluster,
		record.ReportUse:      record.UseReport{Node: s.Node, Cluster: s.Cluster, Used: 1000},
		record.ReportHot:      held,
		record.Fence:          held,
		record.Release:        held,
		record.Rebalance:      record.Balancing{Node: s.Node, Avoid: []string{s.OtherNode}, From: 1},
		record.FinishMove:     s.Move,
		record.CancelMove:     s.Move,
	}
}
