package s3err

import "net/http"

// The codes. S3 has none like KeyConflict, for a key that is another's folder, or QuotaExceeded.
var (
	AuthorizationHeaderMalformed            = Code{"AuthorizationHeaderMalformed", http.StatusBadRequest}
	AuthorizationQueryParametersError       = Code{"AuthorizationQueryParametersError", http.StatusBadRequest}
	BadDigest                               = Code{"BadDigest", http.StatusBadRequest}
	BadRequest                              = Code{"BadRequest", http.StatusBadRequest}
	EntityTooLarge                          = Code{"EntityTooLarge", http.StatusBadRequest}
	EntityTooSmall                          = Code{"EntityTooSmall", http.StatusBadRequest}
	IllegalVersioningConfigurationException = Code{"IllegalVersioningConfigurationException", http.StatusBadRequest}
	IncompleteBody                          = Code{"IncompleteBody", http.StatusBadRequest}
	InvalidArgument                         = Code{"InvalidArgument", http.StatusBadRequest}
	InvalidBucketName                       = Code{"InvalidBucketName", http.StatusBadRequest}
	InvalidDigest                           = Code{"InvalidDigest", http.StatusBadRequest}
	InvalidLocationConstraint               = Code{"InvalidLocationConstraint", http.StatusBadRequest}
	InvalidPart                             = Code{"InvalidPart", http.StatusBadRequest}
	InvalidPartNumber                       = Code{"InvalidPartNumber", http.StatusBadRequest}
	InvalidPartOrder                        = Code{"InvalidPartOrder", http.StatusBadRequest}
	InvalidPolicyDocument                   = Code{"InvalidPolicyDocument", http.StatusBadRequest}
	InvalidRequest                          = Code{"InvalidRequest", http.StatusBadRequest}
	InvalidRetentionPeriod                  = Code{"InvalidRetentionPeriod", http.StatusBadRequest}
	InvalidStorageClass                     = Code{"InvalidStorageClass", http.StatusBadRequest}
	InvalidTag                              = Code{"InvalidTag", http.StatusBadRequest}
	InvalidURI                              = Code{"InvalidURI", http.StatusBadRequest}
	KeyTooLongError                         = Code{"KeyTooLongError", http.StatusBadRequest}
	MalformedPOSTRequest                    = Code{"MalformedPOSTRequest", http.StatusBadRequest}
	MalformedTrailerError                   = Code{"MalformedTrailerError", http.StatusBadRequest}
	MalformedXML                            = Code{"MalformedXML", http.StatusBadRequest}
	MaxMessageLengthExceeded                = Code{"MaxMessageLengthExceeded", http.StatusBadRequest}
	MetadataTooLarge                        = Code{"MetadataTooLarge", http.StatusBadRequest}
	RequestTimeout                          = Code{"RequestTimeout", http.StatusBadRequest}
	XAmzContentSHA256Mismatch               = Code{"XAmzContentSHA256Mismatch", http.StatusBadRequest}
	AccessDenied                            = Code{"AccessDenied", http.StatusForbidden}
	AccessForbidden                         = Code{"AccessForbidden", http.StatusForbidden}
	InvalidAccessKeyID                      = Code{"InvalidAccessKeyId", http.StatusForbidden}
	RequestTimeTooSkewed                    = Code{"RequestTimeTooSkewed", http.StatusForbidden}
	SignatureDoesNotMatch                   = Code{"SignatureDoesNotMatch", http.StatusForbidden}
	NoSuchBucket                            = Code{"NoSuchBucket", http.StatusNotFound}
	NoSuchBucketPolicy                      = Code{"NoSuchBucketPolicy", http.StatusNotFound}
	NoSuchCORSConfiguration                 = Code{"NoSuchCORSConfiguration", http.StatusNotFound}
	NoSuchKey                               = Code{"NoSuchKey", http.StatusNotFound}
	NoSuchLifecycleConfiguration            = Code{"NoSuchLifecycleConfiguration", http.StatusNotFound}
	NoSuchObjectLockConfiguration           = Code{"NoSuchObjectLockConfiguration", http.StatusNotFound}
	NoSuchTagSet                            = Code{"NoSuchTagSet", http.StatusNotFound}
	NoSuchUpload                            = Code{"NoSuchUpload", http.StatusNotFound}
	NoSuchVersion                           = Code{"NoSuchVersion", http.StatusNotFound}
	ObjectLockConfigurationNotFoundError    = Code{"ObjectLockConfigurationNotFoundError", http.StatusNotFound}
	MethodNotAllowed                        = Code{"MethodNotAllowed", http.StatusMethodNotAllowed}
	BucketAlreadyExists                     = Code{"BucketAlreadyExists", http.StatusConflict}
	BucketAlreadyOwnedByYou                 = Code{"BucketAlreadyOwnedByYou", http.StatusConflict}
	BucketNotEmpty                          = Code{"BucketNotEmpty", http.StatusConflict}
	InvalidBucketState                      = Code{"InvalidBucketState", http.StatusConflict}
	KeyConflict                             = Code{"KeyConflict", http.StatusConflict}
	MissingContentLength                    = Code{"MissingContentLength", http.StatusLengthRequired}
	PreconditionFailed                      = Code{"PreconditionFailed", http.StatusPreconditionFailed}
	InvalidRange                            = Code{"InvalidRange", http.StatusRequestedRangeNotSatisfiable}
	InternalError                           = Code{"InternalError", http.StatusInternalServerError}
	NotImplemented                          = Code{"NotImplemented", http.StatusNotImplemented}
	ServiceUnavailable                      = Code{"ServiceUnavailable", http.StatusServiceUnavailable}
	QuotaExceeded                           = Code{"QuotaExceeded", http.StatusInsufficientStorage}
)
