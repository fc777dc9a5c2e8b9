package members

const MemberPrefix = "member/"

const RolePrefix = "role/"

func RoleKeysKey(role, holder string) string { return "rolekeys/" + role + "/" + holder }
