title: spacy-seqrules
description: >-
  Train, evaluate, apply and package taggers, chunkers and a word segmenter: CRFs, rules
  extracted from them, and Ripple Down Rules.
  The workflow `starter` needs no download; the others need `spacy project assets` or
  SEQRULES_CORPORA. See docs/project.md.

vars:
  config: configs/chunker.cfg
  text: assets/starter/raw.txt
  max_rules: 500
  version: 0.1.0
  nltk_corpora: https://raw.githubusercontent.com/nltk/nltk_data/5db857e6f7df11eabb5e5665836db9ec8df07e28/packages/corpora
  conll2000_md5: &conll2000_md5 9529b285edd5fe47271da69df1052301
  conll2002_md5: &conll2002_md5 67bb4ca75fa81544d42a159524726e78
  ud_vietnamese: https://raw.githubusercontent.com/UniversalDependencies/UD_Vietnamese-VTB/e8fa54835582fb5d0c767f19f0992675726fa084
  vtb_train_md5: &vtb_train_md5 53d3e24d03a079fff39e39abec262424
  vtb_test_md5: &vtb_test_md5 39abaf395c2e2b924631348ac0c825e8
  word_list: "null"
  ud_korean: https://raw.githubusercontent.com/UniversalDependencies/UD_Korean-Kaist/ef244243b578e7cd0fb4fe45cd80b63de2a60e00
  kaist_dev_md5: &kaist_dev_md5 8a59176e165fc751087b7b11bea53985
  kaist_test_md5: &kaist_test_md5 214961f4961c4e10b0cb54b85541cdce
  korean_components: crf_chunker
  korean_text: assets/korean/raw.txt

directories: [corpus, metrics, output, packages, training]

# assets/corpora has the layout of a SEQRULES_CORPORA folder. Checksums are YAML aliases because
# spaCy validates them before it fills in variables.
assets:
  - dest: assets/corpora/conll2000.zip
    url: ${vars.nltk_corpora}/conll2000.zip
    checksum: *conll2000_md5
    description: CoNLL-2000 chunking (Tjong Kim Sang and Buchholz). Its README gives the terms.
  - dest: assets/corpora/conll2002.zip
    url: ${vars.nltk_corpora}/conll2002.zip
    checksum: *conll2002_md5
    description: CoNLL-2002 Spanish and Dutch entities (Tjong Kim Sang), for research only
  - dest: assets/corpora/conll2003
    extra: true
    description: >-
      CoNLL-2003 English entities (Tjong Kim Sang and De Meulder). They need a licence from Reuters,
      so put your own eng.train and eng.testb in this folder.
  - dest: assets/corpora/ud/vi_vtb-ud-train.conllu
    url: ${vars.ud_vietnamese}/vi_vtb-ud-train.conllu
    checksum: *vtb_train_md5
    description: UD Vietnamese-VTB, to train on (Nguyen Thi Luong and others, CC BY-SA 4.0)
  - dest: assets/corpora/ud/vi_vtb-ud-test.conllu
    url: ${vars.ud_vietnamese}/vi_vtb-ud-test.conllu
    checksum: *vtb_test_md5
    description: The same treebank's test sentences
  - dest: assets/corpora/ud/ko_kaist-ud-dev.conllu
    url: ${vars.ud_korean}/ko_kaist-ud-dev.conllu
    checksum: *kaist_dev_md5
    description: UD Korean-Kaist, to train on (Choi, Han, Hwang and Chun, CC BY-SA 4.0)
  - dest: assets/corpora/ud/ko_kaist-ud-test.conllu
    url: ${vars.ud_korean}/ko_kaist-ud-test.conllu
    checksum: *kaist_test_md5
    description: The same treebank's test sentences

workflows:
  starter:
    - train-starter
    - evaluate-starter
    - extract-starter
    - rdr-starter
    - allis-starter
    - report-starter
    - chunk-starter
    - package-starter
    - show-starter
  conll2000:
    - prepare-conll2000
    - train-conll2000
    - evaluate-conll2000
    - extract-conll2000
    - chunk-conll2000
    - package-conll2000
    - show-conll2000
  rdr:
    - prepare-conll2000
    - train-rdr
    - evaluate-rdr
    - chunk-rdr
    - show-rdr
  associations:
    - prepare-conll2000
    - mine-associations
    - train-associations
    - evaluate-associations
    - audit-associations
  allis:
    - prepare-conll2000
    - train-allis
    - evaluate-allis
    - chunk-allis
    - show-allis
  ner:
    - prepare-conll2002
    - train-spanish
    - evaluate-spanish
    - extract-spanish
    - train-dutch
    - evaluate-dutch
  conll2003:
    - prepare-conll2003
    - train-conll2003
    - evaluate-conll2003
  vietnamese:
    - prepare-vietnamese
    - train-vietnamese
    - evaluate-vietnamese
  korean:
    - prepare-korean
    - train-korean-morphemes
    - evaluate-korean-morphemes
    - train-korean
    - evaluate-korean
    - chunk-korean
    - show-korean

# scripts/run.py is `python -m` for the installed package. `spacy train` demands a dev corpus and
# is given the test sentences: it reports a score on them, but no choice depends on it.
commands:
  # The starter corpus

  - name: train-starter
    help: Train a tagger and a chunker on the starter corpus
    script:
      - >-
        python scripts/run.py spacy train ${vars.config} --output training/starter
        --paths.train assets/starter/train.conll --paths.dev assets/starter/test.conll
    deps: ["${vars.config}", assets/starter/train.conll, assets/starter/test.conll]
    outputs: [training/starter/model-best]

  - name: evaluate-starter
    help: Score the pipeline on the test sentences
    script:
      - >-
        python scripts/evaluate.py training/starter/model-best assets/starter/test.conll
        metrics/starter.json
    deps: [training/starter/model-best, assets/starter/test.conll]
    outputs: [metrics/starter.json]

  - name: extract-starter
    help: Extract readable rules from the CRFs, and measure their fidelity on the test sentences
    script:
      - >-
        python scripts/run.py spacy_seqrules extract training/starter/model-best
        assets/starter/train.conll --dev assets/starter/test.conll
        --max-rules ${vars.max_rules} -o training/starter-rules
    deps: [training/starter/model-best, assets/starter/train.conll, assets/starter/test.conll]
    outputs: [training/starter-rules]

  - name: rdr-starter
    help: Learn Ripple Down Rules for the same tasks, and score them on the test sentences
    script:
      - >-
        python scripts/run.py spacy_seqrules train rdr_tagger,rdr_chunker
        assets/starter/train.conll --dev assets/starter/test.conll -o training/starter-rdr
    deps: [assets/starter/train.conll, assets/starter/test.conll]
    outputs: [training/starter-rdr]

  - name: allis-starter
    help: Learn a chunker of rules and exceptions, and score it on the test sentences
    script:
      - >-
        python scripts/run.py spacy_seqrules train crf_tagger,allis_chunker
        assets/starter/train.conll -o training/starter-allis
      - >-
        python scripts/run.py spacy_seqrules evaluate training/starter-allis
        assets/starter/test.conll
    deps: [assets/starter/train.conll, assets/starter/test.conll]
    outputs: [training/starter-allis]

  - name: report-starter
    help: Write pages of the CRFs' and the trees' scores, errors and reasons
    script:
      - >-
        python scripts/run.py spacy_seqrules report training/starter/model-best
        assets/starter/test.conll -o output/starter.html
      - >-
        python scripts/run.py spacy_seqrules report training/starter-rdr
        assets/starter/test.conll -o output/starter-rdr.html
    deps: [training/starter/model-best, training/starter-rdr, assets/starter/test.conll]
    outputs: [output/starter.html, output/starter-rdr.html]

  - name: chunk-starter
    help: Tag and chunk raw text
    script:
      - >-
        python scripts/run.py spacy_seqrules annotate training/starter/model-best ${vars.text}
        -o output/starter.conll
    deps: [training/starter/model-best, "${vars.text}"]
    outputs: [output/starter.conll]

  - name: package-starter
    help: Make the pipeline a package that pip installs
    script:
      - >-
        python scripts/run.py spacy package training/starter/model-best packages
        --name starter --version ${vars.version} --force
    deps: [training/starter/model-best]
    outputs: ["packages/en_starter-${vars.version}/dist/en_starter-${vars.version}.tar.gz"]

  - name: show-starter
    help: Print the chunked text
    script:
      - python scripts/show_chunks.py output/starter.conll
    deps: [output/starter.conll]

  # CoNLL-2000

  - name: prepare-conll2000
    help: Check and unpack the corpus
    # The zip may lie in either of two folders, so its checksum stands in for it as a dependency.
    script:
      - python scripts/prepare_asset.py conll2000.zip ${vars.conll2000_md5}
    deps: [scripts/prepare_asset.py]
    outputs: [corpus/conll2000/train.txt, corpus/conll2000/test.txt]

  - name: train-conll2000
    help: Train a tagger and a chunker on CoNLL-2000
    script:
      - >-
        python scripts/run.py spacy train ${vars.config} --output training/conll2000
        --paths.train corpus/conll2000/train.txt --paths.dev corpus/conll2000/test.txt
    deps: ["${vars.config}", corpus/conll2000/train.txt, corpus/conll2000/test.txt]
    outputs: [training/conll2000/model-best]

  - name: evaluate-conll2000
    help: Score the pipeline on the test sentences
    script:
      - >-
        python scripts/evaluate.py training/conll2000/model-best corpus/conll2000/test.txt
        metrics/conll2000.json
    deps: [training/conll2000/model-best, corpus/conll2000/test.txt]
    outputs: [metrics/conll2000.json]

  - name: extract-conll2000
    help: Extract readable rules from the CRFs, and measure their fidelity on the test sentences
    script:
      - >-
        python scripts/run.py spacy_seqrules extract training/conll2000/model-best
        corpus/conll2000/train.txt --dev corpus/conll2000/test.txt
        --max-rules ${vars.max_rules} -o training/conll2000-rules
    deps: [training/conll2000/model-best, corpus/conll2000/train.txt, corpus/conll2000/test.txt]
    outputs: [training/conll2000-rules]

  - name: chunk-conll2000
    help: Tag and chunk raw text
    script:
      - >-
        python scripts/run.py spacy_seqrules annotate training/conll2000/model-best ${vars.text}
        -o output/conll2000.conll
    deps: [training/conll2000/model-best, "${vars.text}"]
    outputs: [output/conll2000.conll]

  - name: package-conll2000
    help: Make the pipeline a package that pip installs
    script:
      - >-
        python scripts/run.py spacy package training/conll2000/model-best packages
        --name conll2000 --version ${vars.version} --force
    deps: [training/conll2000/model-best]
    outputs: ["packages/en_conll2000-${vars.version}/dist/en_conll2000-${vars.version}.tar.gz"]

  - name: show-conll2000
    help: Print the chunked text
    script:
      - python scripts/show_chunks.py output/conll2000.conll
    deps: [output/conll2000.conll]

  # Ripple Down Rules on CoNLL-2000

  - name: train-rdr
    help: Learn a tree of rules for tags, and one for chunks
    script:
      - >-
        python scripts/run.py spacy_seqrules train rdr_tagger,rdr_chunker
        corpus/conll2000/train.txt -o training/rdr
    deps: [corpus/conll2000/train.txt]
    outputs: [training/rdr]

  - name: evaluate-rdr
    help: Score the pipeline on the test sentences
    script:
      - python scripts/evaluate.py training/rdr corpus/conll2000/test.txt metrics/rdr.json
    deps: [training/rdr, corpus/conll2000/test.txt]
    outputs: [metrics/rdr.json]

  - name: chunk-rdr
    help: Tag and chunk raw text
    script:
      - python scripts/run.py spacy_seqrules annotate training/rdr ${vars.text} -o output/rdr.conll
    deps: [training/rdr, "${vars.text}"]
    outputs: [output/rdr.conll]

  - name: show-rdr
    help: Print the chunked text
    script:
      - python scripts/show_chunks.py output/rdr.conll
    deps: [output/rdr.conll]

  # Important associations on CoNLL-2000

  - name: mine-associations
    help: Find the rare, confident rules that contradict their own parts
    script:
      - >-
        python scripts/run.py spacy_seqrules mine corpus/conll2000/train.txt
        -o output/associations.rules
    deps: [corpus/conll2000/train.txt]
    outputs: [output/associations.rules]

  - name: train-associations
    help: Train a chunker behind the constraints that hold on held-out folds, with tags given
    script:
      - >-
        python scripts/run.py spacy_seqrules train association_constraints,crf_chunker
        corpus/conll2000/train.txt --given tag -o training/associations
    deps: [corpus/conll2000/train.txt]
    outputs: [training/associations]

  - name: evaluate-associations
    help: Score the pipeline on the test sentences
    script:
      - >-
        python scripts/evaluate.py training/associations corpus/conll2000/test.txt
        metrics/associations.json
    deps: [training/associations, corpus/conll2000/test.txt]
    outputs: [metrics/associations.json]

  - name: audit-associations
    help: List the training labels that are most likely to be wrong
    script:
      - >-
        python scripts/run.py spacy_seqrules audit corpus/conll2000/train.txt
        -o output/audit.txt
    deps: [corpus/conll2000/train.txt]
    outputs: [output/audit.txt]

  # ALLiS on CoNLL-2000

  - name: train-allis
    help: Learn a tree of rules for tags, and a chunker of rules and exceptions
    script:
      - >-
        python scripts/run.py spacy_seqrules train rdr_tagger,allis_chunker
        corpus/conll2000/train.txt -o training/allis
    deps: [corpus/conll2000/train.txt]
    outputs: [training/allis]

  - name: evaluate-allis
    help: Score the pipeline on the test sentences
    script:
      - python scripts/evaluate.py training/allis corpus/conll2000/test.txt metrics/allis.json
    deps: [training/allis, corpus/conll2000/test.txt]
    outputs: [metrics/allis.json]

  - name: chunk-allis
    help: Tag and chunk raw text
    script:
      - >-
        python scripts/run.py spacy_seqrules annotate training/allis ${vars.text}
        -o output/allis.conll
    deps: [training/allis, "${vars.text}"]
    outputs: [output/allis.conll]

  - name: show-allis
    help: Print the chunked text
    script:
      - python scripts/show_chunks.py output/allis.conll
    deps: [output/allis.conll]

  # Entities

  - name: prepare-conll2002
    help: Check and unpack the corpus
    script:
      - python scripts/prepare_asset.py conll2002.zip ${vars.conll2002_md5}
    deps: [scripts/prepare_asset.py]
    outputs:
      - corpus/conll2002/esp.train
      - corpus/conll2002/esp.testb
      - corpus/conll2002/ned.train
      - corpus/conll2002/ned.testb

  - name: train-spanish
    help: Train an entity recognizer on Spanish news
    script:
      - >-
        python scripts/run.py spacy_seqrules train crf_ner corpus/conll2002/esp.train
        --lang es -o training/spanish
    deps: [corpus/conll2002/esp.train]
    outputs: [training/spanish]

  - name: evaluate-spanish
    help: Score the entities of the test sentences
    script:
      - >-
        python scripts/evaluate.py training/spanish corpus/conll2002/esp.testb
        metrics/spanish.json
    deps: [training/spanish, corpus/conll2002/esp.testb]
    outputs: [metrics/spanish.json]

  - name: extract-spanish
    help: Extract readable rules from the CRF, and measure their fidelity on the test sentences
    script:
      - >-
        python scripts/run.py spacy_seqrules extract training/spanish corpus/conll2002/esp.train
        --dev corpus/conll2002/esp.testb
        --max-rules ${vars.max_rules} -o training/spanish-rules
    deps: [training/spanish, corpus/conll2002/esp.train, corpus/conll2002/esp.testb]
    outputs: [training/spanish-rules]

  - name: train-dutch
    help: Train an entity recognizer on Dutch news
    script:
      - >-
        python scripts/run.py spacy_seqrules train crf_ner corpus/conll2002/ned.train
        --lang nl -o training/dutch
    deps: [corpus/conll2002/ned.train]
    outputs: [training/dutch]

  - name: evaluate-dutch
    help: Score the entities of the test sentences
    script:
      - >-
        python scripts/evaluate.py training/dutch corpus/conll2002/ned.testb
        metrics/dutch.json
    deps: [training/dutch, corpus/conll2002/ned.testb]
    outputs: [metrics/dutch.json]

  - name: prepare-conll2003
    help: Find your own copy of the corpus
    # Copies differ in their label scheme, so there is no checksum.
    script:
      - python scripts/prepare_asset.py conll2003/eng.train
      - python scripts/prepare_asset.py conll2003/eng.testb
    deps: [scripts/prepare_asset.py]
    outputs: [corpus/conll2003/eng.train, corpus/conll2003/eng.testb]

  - name: train-conll2003
    help: Train an entity recognizer on English news
    script:
      - >-
        python scripts/run.py spacy_seqrules train crf_ner corpus/conll2003/eng.train
        -o training/conll2003
    deps: [corpus/conll2003/eng.train]
    outputs: [training/conll2003]

  - name: evaluate-conll2003
    help: Score the entities of the test sentences
    script:
      - >-
        python scripts/evaluate.py training/conll2003 corpus/conll2003/eng.testb
        metrics/conll2003.json
    deps: [training/conll2003, corpus/conll2003/eng.testb]
    outputs: [metrics/conll2003.json]

  # Vietnamese

  - name: prepare-vietnamese
    help: Check the treebank
    script:
      - python scripts/prepare_asset.py ud/vi_vtb-ud-train.conllu ${vars.vtb_train_md5}
      - python scripts/prepare_asset.py ud/vi_vtb-ud-test.conllu ${vars.vtb_test_md5}
    deps: [scripts/prepare_asset.py]
    outputs: [corpus/ud/vi_vtb-ud-train.conllu, corpus/ud/vi_vtb-ud-test.conllu]

  - name: train-vietnamese
    help: Train a word segmenter and a tagger
    script:
      - >-
        python scripts/run.py spacy_seqrules train rdr_segmenter,rdr_tagger
        corpus/ud/vi_vtb-ud-train.conllu --lang vi --set rdr_tagger.target=pos
        --set rdr_segmenter.word_list=${vars.word_list} -o training/vietnamese
    deps: [corpus/ud/vi_vtb-ud-train.conllu]
    outputs: [training/vietnamese]

  - name: evaluate-vietnamese
    help: Score the words and the parts of speech of the test sentences
    script:
      - >-
        python scripts/evaluate.py training/vietnamese corpus/ud/vi_vtb-ud-test.conllu
        metrics/vietnamese.json
    deps: [training/vietnamese, corpus/ud/vi_vtb-ud-test.conllu]
    outputs: [metrics/vietnamese.json]

  # Korean. Its chunks are derived from trees, so no score is comparable with one on STEP 2000.

  - name: prepare-korean
    help: Check the treebank, and derive chunks over its words and over its morphemes
    script:
      - python scripts/prepare_asset.py ud/ko_kaist-ud-dev.conllu ${vars.kaist_dev_md5}
      - python scripts/prepare_asset.py ud/ko_kaist-ud-test.conllu ${vars.kaist_test_md5}
      - >-
        python scripts/run.py spacy_seqrules convert corpus/ud/ko_kaist-ud-dev.conllu
        corpus/korean/train.conllu --chunks
      - >-
        python scripts/run.py spacy_seqrules convert corpus/ud/ko_kaist-ud-test.conllu
        corpus/korean/test.conllu --chunks
      - >-
        python scripts/run.py spacy_seqrules convert corpus/ud/ko_kaist-ud-dev.conllu
        corpus/korean/train-morphemes.conll --chunks --morphemes
      - >-
        python scripts/run.py spacy_seqrules convert corpus/ud/ko_kaist-ud-test.conllu
        corpus/korean/test-morphemes.conll --chunks --morphemes
    deps: [scripts/prepare_asset.py]
    outputs:
      - corpus/korean/train.conllu
      - corpus/korean/test.conllu
      - corpus/korean/train-morphemes.conll
      - corpus/korean/test-morphemes.conll

  - name: train-korean-morphemes
    help: Train the chunker of Lee, Kim and Lee (2005) on tagged morphemes
    script:
      - >-
        python scripts/run.py spacy train configs/korean.cfg --output training/korean-morphemes
        --paths.train corpus/korean/train-morphemes.conll
        --paths.dev corpus/korean/test-morphemes.conll
    deps:
      - configs/korean.cfg
      - corpus/korean/train-morphemes.conll
      - corpus/korean/test-morphemes.conll
    outputs: [training/korean-morphemes/model-best]

  - name: evaluate-korean-morphemes
    help: Score it on the test sentences, with their morphemes and tags given
    script:
      - >-
        python scripts/evaluate.py training/korean-morphemes/model-best
        corpus/korean/test-morphemes.conll metrics/korean-morphemes.json
    deps: [training/korean-morphemes/model-best, corpus/korean/test-morphemes.conll]
    outputs: [metrics/korean-morphemes.json]

  - name: train-korean
    help: Train a chunker for raw text, on whole words
    script:
      - >-
        python scripts/run.py spacy_seqrules train ${vars.korean_components}
        corpus/korean/train.conllu --lang ko -o training/korean
    deps: [corpus/korean/train.conllu]
    outputs: [training/korean]

  - name: evaluate-korean
    help: Score it on the words of the test sentences
    script:
      - python scripts/evaluate.py training/korean corpus/korean/test.conllu metrics/korean.json
    deps: [training/korean, corpus/korean/test.conllu]
    outputs: [metrics/korean.json]

  - name: chunk-korean
    help: Chunk raw text
    script:
      - >-
        python scripts/run.py spacy_seqrules annotate training/korean ${vars.korean_text}
        -o output/korean.conll
    deps: [training/korean, "${vars.korean_text}"]
    outputs: [output/korean.conll]

  - name: show-korean
    help: Print the chunked text
    script:
      - python scripts/show_chunks.py output/korean.conll
    deps: [output/korean.conll]
