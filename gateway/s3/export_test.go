package s3

// ExpireAs lets a test apply lifecycle rules on a day to come.
var ExpireAs = expireAs
