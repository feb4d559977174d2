title: spacy-seqrules
description: >-
  Train, evaluate, apply and package taggers, chunkers, entity recognizers and a word segmenter.
  The workflow `starter` needs no download; the others need `spacy project assets` or
  SEQRULES_CORPORA. See docs/project.md.

vars:
  config: configs/chunker.cfg
  text: assets/starter/raw.txt
  max_rules: 500
  version: 0.1.0
  word_list: null
  korean_components: crf_chunker
  korean_text: assets/korean/raw.txt
  treebank: English-EWT
  teacher: --transformer auto
  student: --embeddings auto
  comments: 2000

  nltk_corpora: https://raw.githubusercontent.com/nltk/nltk_data/5db857e6f7df11eabb5e5665836db9ec8df07e28/packages/corpora
  ud_vietnamese: https://raw.githubusercontent.com/UniversalDependencies/UD_Vietnamese-VTB/e8fa54835582fb5d0c767f19f0992675726fa084
  ud_korean: https://raw.githubusercontent.com/UniversalDependencies/UD_Korean-Kaist/ef244243b578e7cd0fb4fe45cd80b63de2a60e00
  ud_repositories: https://github.com/UniversalDependencies
  ud_release: r2.15
  cooking: https://raw.githubusercontent.com/explosion/projects/504e1e428238a08fb038c04af04ea4b3b34756af/tutorials/ner_food_ingredients/assets
  conll2000_md5: &conll2000_md5 9529b285edd5fe47271da69df1052301
  conll2002_md5: &conll2002_md5 67bb4ca75fa81544d42a159524726e78
  vtb_train_md5: &vtb_train_md5 53d3e24d03a079fff39e39abec262424
  vtb_test_md5: &vtb_test_md5 39abaf395c2e2b924631348ac0c825e8
  kaist_dev_md5: &kaist_dev_md5 8a59176e165fc751087b7b11bea53985
  kaist_test_md5: &kaist_test_md5 214961f4961c4e10b0cb54b85541cdce
  food_md5: &food_md5 9c4cca6655999c79aac6c9016622437f
  comments_md5: &comments_md5 e2d3e0ce315093991b24becea54483e0

  # Short names for the commands below. scripts/run.py is `python -m` for the installed package.
  seqrules: python scripts/run.py spacy_seqrules
  spacy: python scripts/run.py spacy
  evaluate: python scripts/evaluate.py
  show: python scripts/show_chunks.py
  starter_train: &starter_train assets/starter/train.conll
  starter_test: &starter_test assets/starter/test.conll
  news_train: &news_train corpus/conll2000/train.txt
  news_test: &news_test corpus/conll2000/test.txt

directories: [corpus, metrics, output, packages, training]

# assets/corpora has the layout of a SEQRULES_CORPORA folder. Checksums are YAML aliases because
# spaCy validates them before it fills in variables. docs/project.md gives credits and licences.
assets:
  - {dest: assets/corpora/conll2000.zip, checksum: *conll2000_md5, url: "${vars.nltk_corpora}/conll2000.zip"}
  - {dest: assets/corpora/conll2002.zip, checksum: *conll2002_md5, url: "${vars.nltk_corpora}/conll2002.zip"}
  - {dest: assets/corpora/conll2003, extra: true, description: Your own eng.train and eng.testb}
  - {dest: assets/corpora/ud/vi_vtb-ud-train.conllu, checksum: *vtb_train_md5, url: "${vars.ud_vietnamese}/vi_vtb-ud-train.conllu"}
  - {dest: assets/corpora/ud/vi_vtb-ud-test.conllu, checksum: *vtb_test_md5, url: "${vars.ud_vietnamese}/vi_vtb-ud-test.conllu"}
  - {dest: assets/corpora/ud/ko_kaist-ud-dev.conllu, checksum: *kaist_dev_md5, url: "${vars.ud_korean}/ko_kaist-ud-dev.conllu"}
  - {dest: assets/corpora/ud/ko_kaist-ud-test.conllu, checksum: *kaist_test_md5, url: "${vars.ud_korean}/ko_kaist-ud-test.conllu"}
  - {dest: assets/corpora/cooking/food_data.jsonl, checksum: *food_md5, url: "${vars.cooking}/food_data.jsonl"}
  - {dest: assets/corpora/cooking/reddit_r_cooking_sample.jsonl, checksum: *comments_md5, url: "${vars.cooking}/reddit_r_cooking_sample.jsonl"}

workflows:
  starter: [train-starter, evaluate-starter, extract-starter, rdr-starter, allis-starter,
    report-starter, chunk-starter, package-starter, show-starter]
  cooking: [prepare-cooking, train-cooking, distill-cooking, evaluate-cooking, package-cooking]
  ud: [prepare-ud, train-ud, evaluate-ud, package-ud]
  conll2000: [prepare-conll2000, train-conll2000, evaluate-conll2000, extract-conll2000,
    chunk-conll2000, package-conll2000, show-conll2000]
  rdr: [prepare-conll2000, train-rdr, evaluate-rdr, chunk-rdr, show-rdr]
  associations: [prepare-conll2000, mine-associations, train-associations, evaluate-associations,
    audit-associations]
  allis: [prepare-conll2000, train-allis, evaluate-allis, chunk-allis, show-allis]
  ner: [prepare-conll2002, train-spanish, evaluate-spanish, extract-spanish, train-dutch, evaluate-dutch]
  conll2003: [prepare-conll2003, train-conll2003, evaluate-conll2003]
  vietnamese: [prepare-vietnamese, train-vietnamese, evaluate-vietnamese]
  korean: [prepare-korean, train-korean-morphemes, evaluate-korean-morphemes, train-korean,
    evaluate-korean, chunk-korean, show-korean]

# `spacy train` demands a dev corpus and is given the test sentences. No choice depends on them.
# spaCy joins two strings of a list if one ends with a variable and the next starts with one.
commands:
  # The starter corpus
  - {name: train-starter, help: Train a CRF tagger and chunker,
     script: ["${vars.spacy} train ${vars.config} --output training/starter --paths.train ${vars.starter_train}
         --paths.dev ${vars.starter_test}"],
     deps: ["${vars.config}", *starter_train, *starter_test], outputs: [training/starter/model-best]}
  - {name: evaluate-starter, help: &evaluate Score the pipeline on the test set,
     script: ["${vars.evaluate} training/starter/model-best ${vars.starter_test} metrics/starter.json"],
     deps: [training/starter/model-best, *starter_test], outputs: [metrics/starter.json]}
  - {name: extract-starter, help: &extract "Extract readable rules, and measure their fidelity",
     script: ["${vars.seqrules} extract training/starter/model-best ${vars.starter_train} --dev ${vars.starter_test}
         --max-rules ${vars.max_rules} -o training/starter-rules"],
     deps: [training/starter/model-best, *starter_train, *starter_test], outputs: [training/starter-rules]}
  - {name: rdr-starter, help: Learn and score Ripple Down Rules,
     script: ["${vars.seqrules} train rdr_tagger,rdr_chunker ${vars.starter_train} --dev ${vars.starter_test} -o
         training/starter-rdr"],
     deps: [*starter_train, *starter_test], outputs: [training/starter-rdr]}
  - {name: allis-starter, help: Learn and score an ALLiS chunker,
     script: ["${vars.seqrules} train crf_tagger,allis_chunker ${vars.starter_train} -o training/starter-allis",
       "${vars.seqrules} evaluate training/starter-allis ${vars.starter_test}"],
     deps: [*starter_train, *starter_test], outputs: [training/starter-allis]}
  - {name: report-starter, help: Write pages of scores and errors,
     script: ["${vars.seqrules} report training/starter/model-best ${vars.starter_test} -o output/starter.html",
       "${vars.seqrules} report training/starter-rdr ${vars.starter_test} -o output/starter-rdr.html"],
     deps: [training/starter/model-best, training/starter-rdr, *starter_test],
     outputs: [output/starter.html, output/starter-rdr.html]}
  - {name: chunk-starter, help: &chunk Label raw text,
     script: ["${vars.seqrules} annotate training/starter/model-best ${vars.text} -o output/starter.conll"],
     deps: [training/starter/model-best, "${vars.text}"], outputs: [output/starter.conll]}
  - {name: package-starter, help: &package Make a package that pip installs,
     script: ["${vars.spacy} package training/starter/model-best packages --name starter --version ${vars.version}
         --force"],
     deps: [training/starter/model-best],
     outputs: ["packages/en_starter-${vars.version}/dist/en_starter-${vars.version}.tar.gz"]}
  - {name: show-starter, help: &show Print the chunked text,
     script: ["${vars.show} output/starter.conll"],
     deps: [output/starter.conll]}

  # From a Prodigy export to a packaged student
  - {name: prepare-cooking, help: &prepare Check the corpus and put it in place,
     script: ["python scripts/prepare_asset.py cooking/food_data.jsonl ${vars.food_md5}",
       "python scripts/prepare_asset.py cooking/reddit_r_cooking_sample.jsonl ${vars.comments_md5}",
       "python scripts/split_cooking.py ${vars.comments}"],
     deps: [scripts/prepare_asset.py],
     outputs: [corpus/cooking/train.jsonl, corpus/cooking/test.jsonl, corpus/cooking/raw.jsonl]}
  - {name: train-cooking, help: Train the teacher,
     script: ["${vars.seqrules} train crf_ner corpus/cooking/train.jsonl ${vars.teacher} -o training/cooking-teacher"],
     deps: [corpus/cooking/train.jsonl], outputs: [training/cooking-teacher]}
  - {name: distill-cooking, help: Train a fast student on the teacher's labels,
     script: ["${vars.seqrules} distill training/cooking-teacher corpus/cooking/raw.jsonl --corpus
         corpus/cooking/train.jsonl --dev corpus/cooking/test.jsonl ${vars.student} -o training/cooking"],
     deps: [training/cooking-teacher, corpus/cooking/train.jsonl, corpus/cooking/test.jsonl,
       corpus/cooking/raw.jsonl],
     outputs: [training/cooking]}
  - {name: evaluate-cooking, help: *evaluate,
     script: ["${vars.evaluate} training/cooking corpus/cooking/test.jsonl metrics/cooking.json"],
     deps: [training/cooking, corpus/cooking/test.jsonl], outputs: [metrics/cooking.json]}
  - {name: package-cooking, help: *package,
     script: ["${vars.spacy} package training/cooking packages --name cooking --version ${vars.version} --force"],
     deps: [training/cooking],
     outputs: ["packages/en_cooking-${vars.version}/dist/en_cooking-${vars.version}.tar.gz"]}

  # Any Universal Dependencies treebank
  - {name: prepare-ud, help: *prepare,
     script: ["python scripts/prepare_treebank.py ${vars.treebank} ${vars.ud_repositories} ${vars.ud_release}"],
     deps: [scripts/prepare_treebank.py],
     outputs: [corpus/treebank/train.conllu, corpus/treebank/test.conllu, corpus/treebank/blank]}
  - {name: train-ud, help: Train a CRF tagger and chunker,
     script: ["${vars.seqrules} train crf_tagger,crf_chunker corpus/treebank/train.conllu --base corpus/treebank/blank
         --set crf_tagger.target=pos -o training/ud"],
     deps: [corpus/treebank/train.conllu, corpus/treebank/blank], outputs: [training/ud]}
  - {name: evaluate-ud, help: *evaluate,
     script: ["${vars.evaluate} training/ud corpus/treebank/test.conllu metrics/ud.json"],
     deps: [training/ud, corpus/treebank/test.conllu], outputs: [metrics/ud.json]}
  - {name: package-ud, help: *package,
     script: ["${vars.spacy} package training/ud packages --name ud --version ${vars.version} --force"],
     deps: [training/ud]}

  # CoNLL-2000. Its zip may lie in either of two folders, so the checksum stands in for it as a dependency.
  - {name: prepare-conll2000, help: *prepare,
     script: ["python scripts/prepare_asset.py conll2000.zip ${vars.conll2000_md5}"],
     deps: [scripts/prepare_asset.py], outputs: [*news_train, *news_test]}
  - {name: train-conll2000, help: Train a CRF tagger and chunker,
     script: ["${vars.spacy} train ${vars.config} --output training/conll2000 --paths.train ${vars.news_train}
         --paths.dev ${vars.news_test}"],
     deps: ["${vars.config}", *news_train, *news_test], outputs: [training/conll2000/model-best]}
  - {name: evaluate-conll2000, help: *evaluate,
     script: ["${vars.evaluate} training/conll2000/model-best ${vars.news_test} metrics/conll2000.json"],
     deps: [training/conll2000/model-best, *news_test], outputs: [metrics/conll2000.json]}
  - {name: extract-conll2000, help: *extract,
     script: ["${vars.seqrules} extract training/conll2000/model-best ${vars.news_train} --dev ${vars.news_test}
         --max-rules ${vars.max_rules} -o training/conll2000-rules"],
     deps: [training/conll2000/model-best, *news_train, *news_test], outputs: [training/conll2000-rules]}
  - {name: chunk-conll2000, help: *chunk,
     script: ["${vars.seqrules} annotate training/conll2000/model-best ${vars.text} -o output/conll2000.conll"],
     deps: [training/conll2000/model-best, "${vars.text}"], outputs: [output/conll2000.conll]}
  - {name: package-conll2000, help: *package,
     script: ["${vars.spacy} package training/conll2000/model-best packages --name conll2000 --version ${vars.version}
         --force"],
     deps: [training/conll2000/model-best],
     outputs: ["packages/en_conll2000-${vars.version}/dist/en_conll2000-${vars.version}.tar.gz"]}
  - {name: show-conll2000, help: *show,
     script: ["${vars.show} output/conll2000.conll"],
     deps: [output/conll2000.conll]}

  - {name: train-rdr, help: Learn trees of rules for tags and chunks,
     script: ["${vars.seqrules} train rdr_tagger,rdr_chunker ${vars.news_train} -o training/rdr"],
     deps: [*news_train], outputs: [training/rdr]}
  - {name: evaluate-rdr, help: *evaluate,
     script: ["${vars.evaluate} training/rdr ${vars.news_test} metrics/rdr.json"],
     deps: [training/rdr, *news_test], outputs: [metrics/rdr.json]}
  - {name: chunk-rdr, help: *chunk,
     script: ["${vars.seqrules} annotate training/rdr ${vars.text} -o output/rdr.conll"],
     deps: [training/rdr, "${vars.text}"], outputs: [output/rdr.conll]}
  - {name: show-rdr, help: *show,
     script: ["${vars.show} output/rdr.conll"],
     deps: [output/rdr.conll]}

  - {name: train-allis, help: Learn a tree for tags and ALLiS rules for chunks,
     script: ["${vars.seqrules} train rdr_tagger,allis_chunker ${vars.news_train} -o training/allis"],
     deps: [*news_train], outputs: [training/allis]}
  - {name: evaluate-allis, help: *evaluate,
     script: ["${vars.evaluate} training/allis ${vars.news_test} metrics/allis.json"],
     deps: [training/allis, *news_test], outputs: [metrics/allis.json]}
  - {name: chunk-allis, help: *chunk,
     script: ["${vars.seqrules} annotate training/allis ${vars.text} -o output/allis.conll"],
     deps: [training/allis, "${vars.text}"], outputs: [output/allis.conll]}
  - {name: show-allis, help: *show,
     script: ["${vars.show} output/allis.conll"],
     deps: [output/allis.conll]}

  - {name: mine-associations, help: Find important associations,
     script: ["${vars.seqrules} mine ${vars.news_train} -o output/associations.rules"],
     deps: [*news_train], outputs: [output/associations.rules]}
  - {name: train-associations, help: Train a chunker behind mined constraints,
     script: ["${vars.seqrules} train association_constraints,crf_chunker ${vars.news_train} --given tag -o
         training/associations"],
     deps: [*news_train], outputs: [training/associations]}
  - {name: evaluate-associations, help: *evaluate,
     script: ["${vars.evaluate} training/associations ${vars.news_test} metrics/associations.json"],
     deps: [training/associations, *news_test], outputs: [metrics/associations.json]}
  - {name: audit-associations, help: List the labels most likely to be wrong,
     script: ["${vars.seqrules} audit ${vars.news_train} -o output/audit.txt"],
     deps: [*news_train], outputs: [output/audit.txt]}

  # Entities. Copies of CoNLL-2003 differ in their label scheme, so it has no checksum.
  - {name: prepare-conll2002, help: *prepare,
     script: ["python scripts/prepare_asset.py conll2002.zip ${vars.conll2002_md5}"],
     deps: [scripts/prepare_asset.py],
     outputs: [corpus/conll2002/esp.train, corpus/conll2002/esp.testb, corpus/conll2002/ned.train,
       corpus/conll2002/ned.testb]}
  - {name: train-spanish, help: &ner Train an entity recognizer,
     script: ["${vars.seqrules} train crf_ner corpus/conll2002/esp.train --lang es -o training/spanish"],
     deps: [corpus/conll2002/esp.train], outputs: [training/spanish]}
  - {name: evaluate-spanish, help: *evaluate,
     script: ["${vars.evaluate} training/spanish corpus/conll2002/esp.testb metrics/spanish.json"],
     deps: [training/spanish, corpus/conll2002/esp.testb], outputs: [metrics/spanish.json]}
  - {name: extract-spanish, help: *extract,
     script: ["${vars.seqrules} extract training/spanish corpus/conll2002/esp.train --dev corpus/conll2002/esp.testb
         --max-rules ${vars.max_rules} -o training/spanish-rules"],
     deps: [training/spanish, corpus/conll2002/esp.train, corpus/conll2002/esp.testb],
     outputs: [training/spanish-rules]}
  - {name: train-dutch, help: *ner,
     script: ["${vars.seqrules} train crf_ner corpus/conll2002/ned.train --lang nl -o training/dutch"],
     deps: [corpus/conll2002/ned.train], outputs: [training/dutch]}
  - {name: evaluate-dutch, help: *evaluate,
     script: ["${vars.evaluate} training/dutch corpus/conll2002/ned.testb metrics/dutch.json"],
     deps: [training/dutch, corpus/conll2002/ned.testb], outputs: [metrics/dutch.json]}
  - {name: prepare-conll2003, help: *prepare,
     script: ["python scripts/prepare_asset.py conll2003/eng.train",
       "python scripts/prepare_asset.py conll2003/eng.testb"],
     deps: [scripts/prepare_asset.py], outputs: [corpus/conll2003/eng.train, corpus/conll2003/eng.testb]}
  - {name: train-conll2003, help: *ner,
     script: ["${vars.seqrules} train crf_ner corpus/conll2003/eng.train -o training/conll2003"],
     deps: [corpus/conll2003/eng.train], outputs: [training/conll2003]}
  - {name: evaluate-conll2003, help: *evaluate,
     script: ["${vars.evaluate} training/conll2003 corpus/conll2003/eng.testb metrics/conll2003.json"],
     deps: [training/conll2003, corpus/conll2003/eng.testb], outputs: [metrics/conll2003.json]}

  # Vietnamese
  - {name: prepare-vietnamese, help: *prepare,
     script: ["python scripts/prepare_asset.py ud/vi_vtb-ud-train.conllu ${vars.vtb_train_md5}",
       "python scripts/prepare_asset.py ud/vi_vtb-ud-test.conllu ${vars.vtb_test_md5}"],
     deps: [scripts/prepare_asset.py], outputs: [corpus/ud/vi_vtb-ud-train.conllu, corpus/ud/vi_vtb-ud-test.conllu]}
  - {name: train-vietnamese, help: Train a word segmenter and a tagger,
     script: ["${vars.seqrules} train rdr_segmenter,rdr_tagger corpus/ud/vi_vtb-ud-train.conllu --lang vi --set
         rdr_tagger.target=pos --set rdr_segmenter.word_list=${vars.word_list} -o training/vietnamese"],
     deps: [corpus/ud/vi_vtb-ud-train.conllu], outputs: [training/vietnamese]}
  - {name: evaluate-vietnamese, help: *evaluate,
     script: ["${vars.evaluate} training/vietnamese corpus/ud/vi_vtb-ud-test.conllu metrics/vietnamese.json"],
     deps: [training/vietnamese, corpus/ud/vi_vtb-ud-test.conllu], outputs: [metrics/vietnamese.json]}

  # Korean. Its chunks are derived from trees, over words and over morphemes.
  - {name: prepare-korean, help: *prepare,
     script: ["python scripts/prepare_asset.py ud/ko_kaist-ud-dev.conllu ${vars.kaist_dev_md5}",
       "python scripts/prepare_asset.py ud/ko_kaist-ud-test.conllu ${vars.kaist_test_md5}",
       "python scripts/run.py spacy_seqrules convert corpus/ud/ko_kaist-ud-dev.conllu corpus/korean/train.conllu --chunks",
       "${vars.seqrules} convert corpus/ud/ko_kaist-ud-test.conllu corpus/korean/test.conllu --chunks",
       "${vars.seqrules} convert corpus/ud/ko_kaist-ud-dev.conllu corpus/korean/train-morphemes.conll --chunks
         --morphemes",
       "${vars.seqrules} convert corpus/ud/ko_kaist-ud-test.conllu corpus/korean/test-morphemes.conll --chunks
         --morphemes"],
     deps: [scripts/prepare_asset.py],
     outputs: [corpus/korean/train.conllu, corpus/korean/test.conllu, corpus/korean/train-morphemes.conll,
       corpus/korean/test-morphemes.conll]}
  - {name: train-korean-morphemes, help: Train the paper's chunker on tagged morphemes,
     script: ["${vars.spacy} train configs/korean.cfg --output training/korean-morphemes --paths.train
         corpus/korean/train-morphemes.conll --paths.dev corpus/korean/test-morphemes.conll"],
     deps: [configs/korean.cfg, corpus/korean/train-morphemes.conll, corpus/korean/test-morphemes.conll],
     outputs: [training/korean-morphemes/model-best]}
  - {name: evaluate-korean-morphemes, help: *evaluate,
     script: ["${vars.evaluate} training/korean-morphemes/model-best corpus/korean/test-morphemes.conll
         metrics/korean-morphemes.json"],
     deps: [training/korean-morphemes/model-best, corpus/korean/test-morphemes.conll],
     outputs: [metrics/korean-morphemes.json]}
  - {name: train-korean, help: Train a chunker for raw text,
     script: ["${vars.seqrules} train ${vars.korean_components} corpus/korean/train.conllu --lang ko -o
         training/korean"],
     deps: [corpus/korean/train.conllu], outputs: [training/korean]}
  - {name: evaluate-korean, help: *evaluate,
     script: ["${vars.evaluate} training/korean corpus/korean/test.conllu metrics/korean.json"],
     deps: [training/korean, corpus/korean/test.conllu], outputs: [metrics/korean.json]}
  - {name: chunk-korean, help: *chunk,
     script: ["${vars.seqrules} annotate training/korean ${vars.korean_text} -o output/korean.conll"],
     deps: [training/korean, "${vars.korean_text}"], outputs: [output/korean.conll]}
  - {name: show-korean, help: *show,
     script: ["${vars.show} output/korean.conll"],
     deps: [output/korean.conll]}
