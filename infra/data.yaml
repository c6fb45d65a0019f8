# What must outlive the stack. The table's keys and indexes come from chalicelib/storage/schema.py.
Description: Stijl, code review with Gerrit's API

Resources:
  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      SSESpecification: {SSEEnabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}

  Bucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      OwnershipControls:
        Rules: [{ObjectOwnership: BucketOwnerEnforced}]
      VersioningConfiguration: {Status: Enabled}
      LifecycleConfiguration:
        Rules:
          # A table restored to a past moment needs the packs of that moment, for up to 35 days.
          - Id: KeepDeletedPacksAsLongAsTableBackups
            Status: Enabled
            NoncurrentVersionExpiration: {NoncurrentDays: 36}
            ExpiredObjectDeleteMarker: true
            AbortIncompleteMultipartUpload: {DaysAfterInitiation: 1}
          # Prepared fetches and the parts of uploads: large, many, and of no use to a restore.
          - Id: DropDeletedScratch
            Status: Enabled
            Prefix: scratch/
            NoncurrentVersionExpiration: {NoncurrentDays: 1}

  BucketPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: {Ref: Bucket}
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: OnlyOverTls
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [{Fn::GetAtt: [Bucket, Arn]}, {Fn::Sub: "${Bucket.Arn}/*"}]
            Condition: {Bool: {aws:SecureTransport: "false"}}

Outputs:
  TableName: {Value: {Ref: Table}}
  BucketName: {Value: {Ref: Bucket}}
